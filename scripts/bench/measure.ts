// Runs a row's contenders in turn, each on a fresh input, and checks that the input is gone.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');

/**
 * @typedef {{ ms: number, megabytes?: number, stall?: number }} Sample
 * @typedef {(paths: string[], directory: string) => Sample | Promise<unknown> | void} Contender
 * @typedef {object} Row
 * @property {string} name
 * @property {(directory: string, contender: string) => string[]} setUp
 * @property {Record<string, Contender>} contenders The first is the one that ratios refer to.
 */

/** @param {number[]} values */
function summarize(values) {
  const sorted = values.toSorted((a, b) => a - b);
  /** @param {number} share */
  const at = (share) => sorted[Math.round(share * (sorted.length - 1))] ?? NaN;
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / at(0.5) };
}

/**
 * @param {() => ReturnType<Contender>} action
 * @returns {Promise<Sample>}
 */
async function time(action) {
  let stall = 0;
  let lastTurn = performance.now();
  const turn = () => {
    stall = Math.max(stall, performance.now() - lastTurn);
    lastTurn = performance.now();
  };
  // A faster timer takes a measurable share of the cores from the work.
  const timer = setInterval(turn, 10);
  const start = performance.now();
  const result = action();
  if (result instanceof Promise) await result;
  const ms = performance.now() - start;
  turn();
  clearInterval(timer);
  return result instanceof Promise ? { ms, stall } : (result ?? { ms });
}

/**
 * @param {Row} row
 * @param {[string, Contender]} contender
 * @param {string} scratch
 */
async function sample(row, [name, contender], scratch) {
  const parent = fs.mkdtempSync(`${scratch}/run`);
  const directory = `${parent}/input`;
  const paths = row.setUp(directory, name);
  // Or the writing back of the input would be timed too.
  spawnSync('sync', ['-f', scratch]);
  globalThis.gc?.();
  await new Promise((resolve) => setTimeout(resolve, 20));
  const result = await time(() => contender(paths, directory));
  const left = paths.find((path) => fs.existsSync(path));
  if (left !== undefined) throw new Error(`${name} left ${left}`);
  fs.rmSync(parent, { recursive: true });
  return result;
}

/**
 * @param {Row} row
 * @param {number} runs
 * @param {string} scratch
 */
async function measure(row, runs, scratch) {
  const entries = Object.entries(row.contenders);
  /** @type {Sample[][]} */
  const samples = entries.map(() => []);
  // Run 0 warms up. Each run starts with another contender.
  for (let run = 0; run <= runs; run++) {
    const order = [...entries.entries()];
    order.push(...order.splice(0, run % order.length));
    for (const [index, entry] of order) {
      const result = await sample(row, entry, scratch);
      if (run > 0) samples[index]?.push(result);
    }
    process.stderr.write('.');
  }

  /** @type {(index: number, key: keyof Sample) => ReturnType<typeof summarize>} */
  const summary = (index, key) =>
    summarize((samples[index] ?? []).flatMap((one) => one[key] ?? []));
  return entries.map(([contender], index) => ({
    work: row.name,
    contender,
    ms: summary(index, 'ms').median,
    spread: summary(index, 'ms').spread,
    ratio: summary(index, 'ms').median / summary(0, 'ms').median,
    stall: summary(index, 'stall').median,
    megabytes: summary(index, 'megabytes').median,
  }));
}

module.exports = { measure, summarize };
