'use strict';

/**
 * The size of a test: `quick` in `npm test`, and in `npm run stress` the part `STRESS` of `full`.
 */
function size(quick, full) {
  if (!process.env.STRESS) return quick;
  return full < quick ? full : Math.max(quick, 2 * Math.round((full * process.env.STRESS) / 2));
}

/** Prints what the current test counted, in `npm run stress`. */
function report(counts) {
  const name = expect.getState().currentTestName;
  if (process.env.STRESS) process.stdout.write(`${name}\n    ${JSON.stringify(counts)}\n`);
  return counts;
}

module.exports = { report, size };
