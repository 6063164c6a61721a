'use strict';
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

const packageRoot = path.join(__dirname, '..');

/**
 * The running Node's prefix, if its headers are there.
 * @returns {string | undefined}
 */
function ownHeaders() {
  const prefix = path.join(process.execPath, '..', '..');
  return existsSync(path.join(prefix, 'include', 'node', 'node_api.h')) ? prefix : undefined;
}

/**
 * node-gyp downloads headers unless it is told of some, which fails offline.
 * @param {NodeJS.ProcessEnv} env
 * @returns {string[]}
 */
function headerArguments(env) {
  const chosen = Object.keys(env).some(
    (name) => /^npm_(config|package_config_node_gyp)_(nodedir|target)$/i.test(name) && env[name],
  );
  const prefix = chosen ? undefined : ownHeaders();
  return prefix === undefined ? [] : [`--nodedir=${prefix}`];
}

/**
 * Yarn 2 and later put no node-gyp on the PATH. The one that came with this Node's npm serves then.
 * @returns {string[][]}
 */
function nodeGypCommands() {
  const bundled = path.join(
    process.execPath,
    '../../lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js',
  );
  return [['node-gyp'], ...(existsSync(bundled) ? [[process.execPath, bundled]] : [])];
}

/**
 * Runs node-gyp, and exits if it fails.
 * @param {string[]} commands
 */
function nodeGyp(...commands) {
  const args = [...commands, '--jobs=max', '--loglevel=warn', ...headerArguments(process.env)];
  for (const [program = '', ...first] of nodeGypCommands()) {
    const { status, error } = spawnSync(program, [...first, ...args], {
      cwd: packageRoot,
      stdio: 'inherit',
    });
    if (status === 0) return;
    if (!error) fail('It needs a C++17 compiler, make and Python.');
  }
  fail('It needs node-gyp on the PATH: run `npm install --global node-gyp`.');
}

/** @param {string} advice */
function fail(advice) {
  console.error(`unlinkat: the build for ${process.platform}-${process.arch} failed. ${advice}`);
  process.exit(1);
}

module.exports = { headerArguments, nodeGyp, ownHeaders, packageRoot };
