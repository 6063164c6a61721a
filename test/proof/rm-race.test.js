'use strict';
const { inChild } = require('../support/process/child');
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

  test('a remover that works by path does not', async () => {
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
        mustSee: ['ok'],
        spread: 100,
        setUp: () => bush('t', 2, 3),
        act: () => lib.promises.rm('t', { recursive: true }),
        rival: ({ fs, outcomeSync }) => {
          for (let step = 0; step < 400 && fs.existsSync('t'); step++) {
            const place = ['t', 't/d0', 't/d1/d2', 't/d2'][step % 4];
            outcomeSync(() =>
              step % 3
                ? fs.writeFileSync(`${place}/n${step}`, '')
                : fs.mkdirSync(`${place}/n${step}`),
            );
            outcomeSync(() => fs.unlinkSync(`${place}/f${step % 3}`));
          }
        },
        judge(result) {
          const isLeft = fs.existsSync('t');
          fs.rmSync('t', { recursive: true, force: true });
          return result === 'ok' && isLeft ? 'false success' : result;
        },
      }),
    { data: size(40, 5000) },
  );
  expect(['ok', 'ENOTEMPTY']).toEqual(expect.arrayContaining(Object.keys(report(counts))));
});

test('several removals of one tree all succeed, and count each entry once', async () => {
  const { built, counted, left } = await inChild(fastScratch(), async ({ bush, fs, lib }) => {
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
    };
  });
  expect([counted, left]).toEqual([built, []]);
});
