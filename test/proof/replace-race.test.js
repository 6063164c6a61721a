// Another thread renames a new file over the name while funlinkat runs.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

function play({ fs, lib, naive, race }, { isNaive, ...options }) {
  const dfd = fs.openSync('.', 'r');
  return race({
    ...options,
    setUp() {
      fs.closeSync(fs.openSync('new', 'w'));
      return fs.openSync('f', 'wx');
    },
    act(fd, round) {
      if (isNaive) return naive.statThenRemove('f', fd);
      return round % 8 ? lib.funlinkatSync(dfd, 'f', fd) : lib.promises.funlinkat(dfd, 'f', fd);
    },
    rival: ({ fs }) => fs.renameSync('new', 'f'),
    judge(result, fd) {
      fs.closeSync(fd);
      const left = fs.readdirSync('.');
      for (const name of left) fs.unlinkSync(name);
      if (left.length === 0) return 'destroyed';
      return left.join() === 'f' ? result : 'left aside';
    },
  });
}

const run = async (data) => report(await inChild(fastScratch(), play, { data }));

test('funlinkat destroys no replacement, and leaves no name aside', async () => {
  const counts = await run({ rounds: size(600, 1_000_000), mustSee: ['ok', 'EDEADLK'] });
  expect(Object.keys(counts).sort()).toEqual(['EDEADLK', 'ok']);
});

needs('time')('the same race catches stat, then unlink', async () => {
  const counts = await run({ rounds: size(1, 100_000), mustSee: ['destroyed'], isNaive: true });
  expect(counts.destroyed).toBeGreaterThan(0);
});
