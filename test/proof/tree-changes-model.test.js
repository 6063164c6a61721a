// Random trees and verdicts, with renames, swaps and removals while the call waits. Each round is
// played alone, and again among 40 other calls with few descriptors. tree-changes-model.js checks
// that nothing goes without a verdict under its present path, and that success means that all else
// is gone.
'use strict';
const { tally } = require('../support/forms');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

async function rounds(
  { becomeWindows, keepBusy, lib },
  { model, count, mayStick, isCrowded, isWindows },
) {
  if (isWindows) lib = becomeWindows();
  const rest = isCrowded && keepBusy(lib, 'busy');
  const results = [];
  try {
    for (let round = 0; round < count; round++) {
      const seed = 1 + ((7919 * (round + 1) ** 2) % 0x7ffffffd);
      const settings = {
        seed,
        mayStick,
        changes: round % 4,
        method: round % 8 < 4 ? 'rm' : 'emptyDir',
        free: isCrowded && round % 3 === 0 ? 3 + (round % 5) : undefined,
      };
      results.push(
        await require(model)
          .play(lib, `r${round}`, settings)
          .catch((error) => {
            throw new Error(`${JSON.stringify(settings)}: ${error.message}`, { cause: error });
          }),
      );
    }
  } finally {
    if (rest) await rest();
  }
  return results;
}

const run = (data) =>
  inChild(fastScratch(), rounds, {
    data: { ...data, model: require.resolve('./tree-changes-model') },
    descriptorLimit: 256,
  });

function countKinds(results) {
  const kinds = results.flatMap(({ code, made }) =>
    [...new Set(made)].map((kind) => `${kind}, ${code}`),
  );
  return Object.keys(report(tally(kinds)));
}

test('changes while verdicts are pending, and other calls do not change the result', async () => {
  const count = size(80, 4000);
  const [alone, crowded] = await Promise.all(
    [false, true].map((isCrowded) => run({ count, isCrowded })),
  );
  // Several changes depend on the order of a listing. After a rename above the start, a call that
  // has kept its descriptors goes on, and one that has not is ESTALE.
  const comparable = (results) =>
    results.filter(
      (_, round) =>
        round % 4 === 0 ||
        (round % 4 === 1 &&
          [alone, crowded].every((all) => !all[round].made.includes('parent')) &&
          `${alone[round].made}` === `${crowded[round].made}`),
    );
  const essence = ({ code, left }) => ({ code, left: code === 'ok' && left });
  expect(comparable(crowded).map(essence)).toEqual(comparable(alone).map(essence));
  expect(countKinds([...alone, ...crowded])).toEqual(
    expect.arrayContaining(['hide, ok', 'rename, ok', 'swap, ok', 'start, ESTALE', 'parent, ok']),
  );
});

needs('flags').each([false, true])(
  'changes while a retry waits; among 40 others: %s',
  async (isCrowded) => {
    const results = await run({ count: size(24, 1000), isCrowded, mayStick: true });
    countKinds(results);
    expect(results.map(({ code }) => code)).toContain('ESTALE');
  },
);

test('likewise by path, as on Windows', async () => {
  const results = await run({ count: size(60, 2000), isWindows: true });
  expect(countKinds(results)).toEqual(expect.arrayContaining(['hide, ok', 'start, ESTALE']));
});
