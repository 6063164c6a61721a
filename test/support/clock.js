// File systems date files by a clock that moves in ticks, and that lags behind `Date.now()`.
'use strict';
const fs = require('node:fs');
const { until } = require('./until');

/** The time that a new entry in `parent` gets. It takes no descriptor. */
function fileTime(parent) {
  const probe = fs.mkdtempSync(`${parent}/clock`);
  const { ctimeMs } = fs.statSync(probe);
  fs.rmdirSync(probe);
  return ctimeMs;
}

/**
 * Waits for the clock to tick. Resolves to a Date that is later than the times of all that has been
 * done in a scratch directory so far, and earlier than those of all that follows.
 */
async function clockTick() {
  const parents = [process.env.SCRATCH_ON_DISK, process.env.SCRATCH_IN_MEMORY];
  // When `olderThan` is a Date, it adds 20 ms to a file's time before it compares the two.
  const time = Math.ceil(Math.max(...parents.map(fileTime), Date.now())) + 21;
  await until(() => parents.every((parent) => fileTime(parent) > time));
  return new Date(time);
}

module.exports = { clockTick };
