'use strict';
const { setTimeout: sleep } = require('node:timers/promises');

// Less than the time after which a child is killed, so that the error names the condition.
const TIMEOUT_MS = process.env.STRESS ? 600_000 : 45_000;

/** Polls `condition`, which may be async, and resolves to its first truthy result. */
async function until(condition) {
  const deadline = performance.now() + TIMEOUT_MS;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`Timed out waiting for ${condition}`);
    await sleep(2);
  }
}

module.exports = { until };
