'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { measure } = require('./measure');
const { allRows } = require('./rows');

const USAGE = `Usage: npm run bench -- [directory] [--runs 7] [--only <pattern>] [--json]
It works in a new folder inside the directory, by default the system's temporary one.`;

/**
 * @param {string} problem
 * @returns {never}
 */
function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: { runs: { type: 'string' }, only: { type: 'string' }, json: { type: 'boolean' } },
    });
    const runs = Number(values.runs ?? 7);
    if (!Number.isInteger(runs) || runs < 1) refuse('--runs must be a whole number from 1');
    const only = new RegExp(values.only ?? '');
    const parent = path.resolve(process.env.INIT_CWD ?? '.', positionals[0] ?? os.tmpdir());
    const scratch = fs.mkdtempSync(path.join(parent, 'unlinkat-bench-'));
    return { runs, only, json: values.json, parent, scratch };
  } catch (error) {
    return refuse(/** @type {Error} */ (error).message);
  }
}

/** @param {Awaited<ReturnType<typeof measure>>} results */
function printTable(results) {
  /** @type {(value: number, digits: number) => string} */
  const fixed = (value, digits) => (Number.isNaN(value) ? '' : value.toFixed(digits));
  const lines = results.map((one, index) => [
    one.work === results[index - 1]?.work ? '' : one.work,
    one.contender,
    fixed(one.ms, 1),
    `${fixed(100 * one.spread, 0)}%`,
    fixed(one.ratio, 2),
    fixed(one.stall, 1),
    fixed(one.megabytes, 0),
  ]);
  const heading = ['work', 'contender', 'ms', 'spread', 'ratio', 'stall ms', 'peak MB'];
  for (const [work = '', ...cells] of [heading, ...lines]) {
    console.log(work.padEnd(45) + cells.map((cell) => cell.padStart(10)).join(''));
  }
  console.log(
    "\nMedians. Spread is the interquartile range; ratio is the time over the first contender's.",
  );
}

async function main() {
  const { runs, only, json, parent, scratch } = readOptions();
  const cpu = `${os.availableParallelism()} x ${os.cpus()[0]?.model}`;
  const setting = {
    node: process.version,
    system: `${os.type()} ${os.release()}`,
    cpu,
    directory: parent,
    runs,
  };
  const results = [];
  try {
    for (const row of allRows(scratch).filter(({ name }) => only.test(name))) {
      process.stderr.write(`${row.name} `);
      results.push(...(await measure(row, runs, scratch)));
      process.stderr.write('\n');
    }
  } finally {
    execFileSync('rm', ['-rf', scratch]);
  }
  if (results.length === 0) refuse(`No row matches ${only}`);
  if (json) return console.log(JSON.stringify({ ...setting, results }, null, 2));
  console.log(
    `\n${Object.entries(setting)
      .map((pair) => pair.join(': '))
      .join(', ')}\n`,
  );
  printTable(results);
}

void main();
