// Makes two threads meet within microseconds of each other, round after round.
'use strict';

const STARTED = 0;
const FINISHED = 1;
const OVER = -1;

/** A seeded source of numbers in [0, 1). */
function seeded(seed) {
  let state = seed;
  return () => (state = (state * 48271) % 0x7fffffff) / 0x7fffffff;
}

function spin(microseconds) {
  const end = performance.now() + microseconds / 1000;
  while (performance.now() < end);
}

/** Spins first, to be awake at the moment; then sleeps, in case the other side has no core. */
function awaitChange(cells, index, from) {
  for (let spins = 0; spins < 50_000 && Atomics.load(cells, index) === from; spins++);
  while (Atomics.load(cells, index) === from) Atomics.wait(cells, index, from);
  return Atomics.load(cells, index);
}

function announce(cells, index, value) {
  Atomics.store(cells, index, value);
  Atomics.notify(cells, index);
}

// Each side starts late by a random time of up to this many microseconds, mostly far less.
const jitter = (random, spread) => spin(spread * random() ** 2);

function playRival(kit, cells, move, spread) {
  const random = seeded(2);
  for (let round = 0; (round = awaitChange(cells, STARTED, round)) !== OVER;) {
    jitter(random, spread);
    try {
      move(kit, round);
    } catch (error) {
      // The main thread is spinning, and would never see an 'error' event.
      kit.fs.writeSync(2, `${error.stack}\n`);
      process.kill(process.pid, 'SIGKILL');
    }
    announce(cells, FINISHED, round);
  }
}

/**
 * Each round: `setUp()`, then `act(state)` here while `rival(kit, round)` runs in a worker, then
 * `judge(result, state)`, which names the outcome. Returns how often each came up. It plays
 * `rounds` rounds, and on until every outcome in `mustSee` has, or its patience ends.
 */
async function race({ rounds, mustSee, setUp, act, rival, judge, spread = 20 }) {
  const { inWorker, outcome, tally } = require('../process/kit');
  const cells = new Int32Array(new SharedArrayBuffer(8));
  inWorker(`(kit, cells) => kit.playRival(kit, cells, ${rival}, ${spread})`, cells);

  const random = seeded(1);
  const counts = {};
  const patience = Date.now() + 45_000;
  const wantsMore = () => mustSee.some((name) => !counts[name]) && Date.now() < patience;
  for (let round = 1; round <= rounds || wantsMore(); round++) {
    const state = setUp(round);
    announce(cells, STARTED, round);
    jitter(random, spread);
    const result = await outcome(() => act(state, round));
    awaitChange(cells, FINISHED, round - 1);
    tally([judge(result, state)], counts);
  }
  announce(cells, STARTED, OVER);
  return counts;
}

module.exports = { playRival, race, seeded, spin };
