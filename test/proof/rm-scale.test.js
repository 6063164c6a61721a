// Work is counted in system calls and bytes, which unlike time do not depend on the machine's load.
'use strict';
const fs = require('node:fs');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');
const { chain, fill } = require('../support/inputs/tree');

test.each([
  [500, 'n'.repeat(40)],
  [size(2000, 32_768), 'd'],
])('%i levels of %s, four at once, under ulimit -n 64', async (levels, name) => {
  const directory = fastScratch();
  for (const top of 'abcd')
    chain(
      `${directory}/${top}`,
      levels,
      name,
      (level, depth) => depth % 50 || fill(`${level}/side`, 2),
    );
  await inChild(
    directory,
    ({ lib }) => {
      const calls = [...'abc'].map((top) =>
        lib.promises.rm(top, { recursive: true, concurrency: 8 }),
      );
      lib.rmSync('d', { recursive: true });
      return Promise.all(calls);
    },
    { descriptorLimit: 64 },
  );
  expect(fs.readdirSync(directory)).toEqual([]);
});

test('three free descriptors are enough for any depth', async () => {
  const directory = fastScratch();
  chain(`${directory}/t`, 200);
  await inChild(
    directory,
    ({ lib, takeDescriptors }) => {
      takeDescriptors(3);
      lib.rmSync('t', { recursive: true });
    },
    { descriptorLimit: 64 },
  );
  expect(fs.readdirSync(directory)).toEqual([]);
});

needs('faults', 'time').each([
  // Reopening grows a little faster than the depth. Were it quadratic, these would be near 100.
  [4096, false, 15],
  [64, false, 20],
  [4096, true, 15],
])(
  'ten times the depth, under ulimit -n %i, stuck at the bottom: %s',
  async (limit, isStuck, most) => {
    const [shallow, deep] = await inChild(
      fastScratch(),
      async ({ build, chain, inject, lib, outcomeSync, trace }, isStuck) => {
        inject('unlink:stuck@1+=EIO');
        const counts = [];
        for (const levels of [1000, 10_000]) {
          chain(`t${levels}`, levels, 'd', (level, depth) =>
            build(level, [isStuck && depth === levels ? 'stuck' : 'f']),
          );
          // Threads that start early hold much of a short chain open, and shrink its count.
          const concurrency = levels === 1000 ? 1 : undefined;
          const calls = await trace(() =>
            outcomeSync(() => lib.rmSync(`t${levels}`, { recursive: true, concurrency })),
          );
          counts.push(calls.length);
        }
        return counts;
      },
      { faults: true, data: isStuck, descriptorLimit: limit, env: { UNLINKAT_EMULATE: '' } },
    );
    report({ shallow, deep });
    expect(deep / shallow).toBeGreaterThan(9);
    expect(deep / shallow).toBeLessThan(most);
  },
);

needs('plainBuild', 'time').each([
  [true, 'ok'],
  [false, 'EACCES'],
])('memory stays flat in a wide directory; removable: %s', async (isRemovable, expected) => {
  const directory = fastScratch(['t/']);
  const entries = size(150_000, 1_000_000);
  // Links, since a file system may not have that many inodes. UFS and HFS+ allow 32,767 to a file.
  for (let index = 0; index < entries; index++) {
    const [name, first] = [index, index - (index % 30_000)].map(
      (n) => `${directory}/t/${'n'.repeat(100)}${n}`,
    );
    if (name === first) fs.writeFileSync(name, '');
    else fs.linkSync(first, name);
  }
  fs.chmodSync(directory, 0o777);
  fs.chmodSync(`${directory}/t`, isRemovable ? 0o777 : 0o555);
  const { result, megabytes } = await inChild(
    directory,
    async ({ lib, outcome, peakDuring }) => {
      const before = process.memoryUsage.rss();
      const call = outcome(lib.promises.rm('t', { recursive: true, concurrency: 2 }));
      const peak = await peakDuring(call, process.memoryUsage.rss);
      return { result: await call, megabytes: (peak - before) / 2 ** 20 };
    },
    { unprivileged: true },
  );
  report({ entries, megabytes });
  expect(result).toBe(expected);
  // To hold all the names would take 24 MB at the smaller size.
  expect(megabytes).toBeLessThan(16);
});

needs('time')(
  'entries that are stuck across batches and reopenings are passed over, and no others',
  async () => {
    const left = await inChild(
      fastScratch(),
      async ({ chain, dropRoot, fill, fs, lib, outcome }) => {
        // The files keep the first batch from being the last, and the chains are so deep that the
        // removal must close t and reopen it.
        const firsts = fill('t', 2);
        for (let index = 0; index < 40_000; index++) {
          fs.linkSync(firsts[index % 2], `t/link${index}`);
          if (index % 2000 === 0)
            chain(`t/chain${index}`, 100, 'd', (level, depth) => depth === 100 && fill(level, 1));
        }
        dropRoot();
        for (let index = 0; index < 40_000; index += 4000)
          fs.chmodSync(`t/chain${index}${'/d'.repeat(100)}`, 0o555);
        return [
          await outcome(lib.promises.rm('t', { recursive: true })),
          fs.readdirSync('t').length,
        ];
      },
      { descriptorLimit: 64 },
    );
    expect(left).toEqual(['EACCES', 10]);
  },
);

needs('proc', 'time').each([64, 4096])(
  'many calls at once, under ulimit -n %i, with a chdir',
  async (limit) => {
    const directory = fastScratch(['here/', 'there/t999/']);
    const threads = await inChild(
      `${directory}/here`,
      async ({ bush, countThreads, fs, lib, peakDuring }, largeEvery) => {
        for (let index = 0; index < 1000; index++) bush(`t${index}`, index % largeEvery ? 0 : 2, 8);
        await fs.promises.stat('.');
        const before = countThreads();
        const calls = fs.readdirSync('.').map((name) => lib.promises.rm(name, { recursive: true }));
        process.chdir('../there');
        return (await peakDuring(Promise.all(calls), countThreads)) - before;
      },
      { descriptorLimit: limit, data: size(20, 1) },
    );
    expect(report({ threads }).threads).toBeLessThan(32);
    expect(['here', 'there'].map((name) => fs.readdirSync(`${directory}/${name}`))).toEqual([
      [],
      ['t999'],
    ]);
  },
);
