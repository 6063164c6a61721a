'use strict';

/** The size of a test: `quick` in `npm test`, and `full` in `npm run stress`. */
const size = (quick, full) => (process.env.STRESS ? full : quick);

/** Prints what the current test counted, in `npm run stress`. */
function report(counts) {
  const name = expect.getState().currentTestName;
  if (process.env.STRESS) process.stdout.write(`${name}\n    ${JSON.stringify(counts)}\n`);
  return counts;
}

module.exports = { report, size };
