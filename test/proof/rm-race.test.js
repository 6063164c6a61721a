'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

describe('a subdirectory is swapped with a symlink to a sibling tree', () => {
  function play({ bush, fs, lib, list, naive, outcomeSync, race }, { isNaive, ...options }) {
    const { files, directories } = bush('sibling', 1, 2);
    return race({
      ...options,
      spread: 150,
      setUp() {
        bush('t/a', 1, 2);
        fs.symlinkSync('../sibling', 'link');
      },
      act(_, round) {
        if (isNaive) return naive.removeByPath('t');
        return (round % 2 ? lib.rmSync : lib.promises.rm)('t', { recursive: true });
      },
      rival: ({ fs, outcomeSync }) => {
        outcomeSync(() => (fs.renameSync('t/a', 't/real'), fs.renameSync('link', 't/a')));
      },
      judge(result) {
        const wasSwapped = outcomeSync(() => fs.unlinkSync('link')) === 'ENOENT';
        const isLeft = fs.existsSync('t');
        fs.rmSync('t', { recursive: true, force: true });
        if (list('sibling').length < files + directories - 1)
          return bush('sibling', 1, 2) && 'escaped';
        return result === 'ok' && isLeft
          ? 'false success'
          : `${result}${wasSwapped ? ', swapped' : ''}`;
      },
    });
  }

  const run = async (data, env) => report(await inChild(fastScratch(), play, { data, env }));

  test.each(['', 'resolveBeneath'])(
    "rm leaves the sibling, with UNLINKAT_EMULATE='%s'",
    async (emulate) => {
      const mustSee = ['ok', 'ok, swapped'];
      const counts = await run(
        { rounds: size(200, 10_000), mustSee },
        { UNLINKAT_EMULATE: emulate },
      );
      expect(Object.keys(counts).sort()).toEqual(mustSee);
    },
  );

  needs('time')('a remover that works by path does not', async () => {
    const counts = await run({ rounds: size(1, 10_000), mustSee: ['escaped'], isNaive: true });
    expect(counts.escaped).toBeGreaterThan(0);
  });
});

test('while children are added and removed: the tree is gone, or there is an error', async () => {
  const counts = await inChild(
    fastScratch(),
    ({ bush, fs, lib, race }, rounds) =>
      race({
        rounds,
        mustSee: ['ok, raced'],
        spread: 100,
        setUp: () => bush('t', 2, 3),
        act: () => lib.promises.rm('t', { recursive: true }),
        rival: ({ fs, outcomeSync }) => {
          for (let step = 0; step < 400 && fs.existsSync('t'); step++) {
            const parent = ['t', 't/d0', 't/d1/d2', 't/d2'][step % 4];
            // Only the removal takes these.
            const hasBegun = !['t/d0/d0', 't/d1/d0', 't/d2/d0'].every(fs.existsSync);
            const added = outcomeSync(() =>
              step % 3
                ? fs.writeFileSync(`${parent}/n${step}`, '')
                : fs.mkdirSync(`${parent}/n${step}`),
            );
            if (hasBegun && added === 'ok') fs.writeFileSync('raced', '');
            outcomeSync(() => fs.unlinkSync(`${parent}/f${step % 3}`));
          }
        },
        judge(result) {
          const isLeft = fs.existsSync('t');
          const hasRaced = fs.existsSync('raced');
          for (const name of ['t', 'raced']) fs.rmSync(name, { recursive: true, force: true });
          if (result === 'ok' && isLeft) return 'false success';
          return hasRaced ? `${result}, raced` : result;
        },
      }),
    { data: size(40, 5000) },
  );
  const seen = Object.keys(report(counts));
  expect(seen).toContain('ok, raced');
  expect(['ok', 'ok, raced', 'ENOTEMPTY', 'ENOTEMPTY, raced']).toEqual(
    expect.arrayContaining(seen),
  );
});

test('several removals of one tree all succeed, and count each entry once', async () => {
  async function removeTogether({ bush, fs, lib }) {
    const built = bush('t', 3, 8);
    const totals = [];
    const remove = (_, index) =>
      lib.promises.rm('t', {
        recursive: true,
        force: true,
        concurrency: 8,
        onProgress: (p) => (totals[index] = p),
      });
    await Promise.all(Array.from({ length: 4 }, remove));
    const sum = (key) => totals.reduce((total, progress) => total + progress[key], 0);
    return {
      built,
      counted: { files: sum('files'), directories: sum('directories') },
      left: fs.readdirSync('.'),
      removers: totals.filter(({ files }) => files > 0).length,
    };
  }
  // A round in which one call removes everything has had no race, so another is played.
  let most = 0;
  for (let round = 0; round < 10 && most < 2; round++) {
    const { built, counted, left, removers } = await inChild(fastScratch(), removeTogether);
    expect([counted, left]).toEqual([built, []]);
    most = Math.max(most, removers);
  }
  expect(most).toBeGreaterThan(1);
});
