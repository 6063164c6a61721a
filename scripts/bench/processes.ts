// The contenders that are processes. Each returns its own time, without its start-up.
'use strict';
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { summarize } = require('./measure');

/** @typedef {import('./measure').Contender} Contender */

/**
 * @param {string} scratch
 * @returns {Contender}
 */
function cLoop(scratch) {
  const program = path.join(scratch, 'unlink-loop');
  execFileSync('cc', ['-O2', path.join(__dirname, 'unlink-loop.c'), '-o', program]);
  return (paths, directory) => ({
    ms: Number(execFileSync(program, [directory, `${paths.length}`])),
  });
}

/**
 * Start-up is the median time to remove an empty directory. A missing command gives no contender.
 * @param {string} scratch
 * @param {string} label
 * @param {string} command
 * @param {string[]} flags
 * @returns {Record<string, Contender>}
 */
function remover(scratch, label, command, flags) {
  if (spawnSync(command, ['--help']).error) {
    console.error(`${command} is not on the PATH, so it is left out`);
    return {};
  }
  /** @param {string[]} paths */
  const time = (paths) => {
    const start = performance.now();
    execFileSync(command, [...flags, ...paths], { stdio: 'ignore' });
    return performance.now() - start;
  };
  // Measured beside each run, because spawning slows as this process grows.
  const startUp = () =>
    summarize(Array.from({ length: 5 }, () => time([fs.mkdtempSync(`${scratch}/empty`)]))).median;
  return { [label]: (paths) => ({ ms: time(paths) - startUp() }) };
}

/**
 * Times `statement` in a new Node, where `paths` is the input, and notes that process's peak memory.
 * @param {string} statement
 * @param {string} [prelude]
 * @returns {Contender}
 */
function inNewNode(statement, prelude = '') {
  const source = `(async (paths) => {
    ${prelude};
    const start = process.hrtime.bigint();
    ${statement};
    const ms = Number(process.hrtime.bigint() - start) / 1e6;
    console.log(JSON.stringify({ ms, megabytes: process.resourceUsage().maxRSS / 1024 }));
  })(process.argv.slice(1))`;
  // Through a shell that forks, or the child's peak would start at this process's.
  const shell = ['-c', '"$@"; exit $?', 'sh', process.execPath, '-e', source];
  return (paths) =>
    JSON.parse(execFileSync('sh', [...shell, ...paths], { cwd: __dirname, encoding: 'utf8' }));
}

module.exports = { cLoop, inNewNode, remover };
