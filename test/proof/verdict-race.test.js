// Another thread changes an entry while a clean-up of old files judges it.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { asPlainOwner } = require('../support/system');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

// The rival moves only while the verdict on `x` is pending. What it leaves at `fresh` must stay.
const CHANGES = {
  'a file is replaced': {
    old: ['t/x'],
    rival: ({ fs }) => (fs.writeFileSync('new', 't/x'), fs.renameSync('new', 't/x')),
    fresh: 't/x',
  },
  'a file is written to': {
    old: ['t/x'],
    rival: ({ fs }) => fs.writeFileSync('t/x', 'new', { flag: 'r+' }),
    fresh: 't/x',
  },
  'a directory is swapped for a symlink': {
    old: ['outside/', 'outside/f', 't/x/', 't/x/f'],
    rival: ({ fs }) => (fs.renameSync('t/x', 'moved'), fs.symlinkSync('../outside', 't/x')),
    fresh: 'outside/f',
  },
  'a directory is swapped for another': {
    old: ['new/', 'new/f', 't/x/', 't/x/f'],
    rival: ({ fs }) => (fs.renameSync('t/x', 'moved'), fs.renameSync('new', 't/x')),
    fresh: 't/x/f',
  },
};

async function play(
  { build, fs, inWorker, lib, naive, tally },
  { old, rival, fresh, rounds, isNaive },
) {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  inWorker(
    `(kit, cell) => { for (;;) {
      Atomics.wait(cell, 0, 0);
      if (Atomics.load(cell, 0) === 0) continue;
      (${rival})(kit);
      Atomics.store(cell, 0, 0);
      Atomics.notify(cell, 0);
    } }`,
    cell,
  ).unref();

  const counts = {};
  for (let round = 0; round < rounds; round++) {
    build('.', ['t/', ...old]);
    for (const name of old) if (name !== 'new/') fs.utimesSync(name, 1, 1);
    let hasMoved = false;
    function keep({ mtimeMs }) {
      if (!hasMoved) {
        hasMoved = true;
        Atomics.store(cell, 0, 1);
        Atomics.notify(cell, 0);
        while (Atomics.load(cell, 0) === 1) Atomics.wait(cell, 0, 1);
      }
      return mtimeMs > 1000;
    }
    if (isNaive) naive.emptyByPath('t', keep);
    else await (round % 2 ? lib.emptyDirSync : lib.promises.emptyDir)('t', { keep });
    tally([fs.existsSync(fresh) ? 'kept' : 'destroyed'], counts);
    for (const name of fs.readdirSync('.')) fs.rmSync(name, { recursive: true });
  }
  return counts;
}

describe.each(Object.entries(CHANGES))('%s while its verdict is pending', (_, change) => {
  const rounds = size(20, 10_000);
  const run = async (isNaive) =>
    report(
      await inChild(fastScratch(), play, {
        data: { ...change, rival: `${change.rival}`, rounds, isNaive },
      }),
    );

  test('the newcomer stays', async () => expect(await run(false)).toEqual({ kept: rounds }));

  test('a clean-up by path takes it', async () =>
    expect((await run(true)).destroyed).toBeGreaterThan(0));
});

describe('an unreadable or read-only directory is swapped with a symlink under makeWritable', () => {
  function swap({ build, fs, lib, naive, outcomeSync, race, system }, { isNaive, ...options }) {
    build('.', ['outside/']);
    const modes = system.renamableModes ?? [system.unreadableMode, 0o500];
    return race({
      ...options,
      spread: 150,
      setUp(round) {
        build('.', ['t/a/', 't/a/f', 'link => ../outside']);
        fs.chmodSync('outside', 0o500);
        fs.chmodSync('t/a', modes[(round >> 1) % modes.length]);
      },
      act(_, round) {
        if (isNaive) return naive.makeWritableByPath('t');
        return (round % 2 ? lib.rmSync : lib.promises.rm)('t', {
          recursive: true,
          makeWritable: true,
        });
      },
      rival: ({ fs, outcomeSync }) => {
        outcomeSync(() => (fs.renameSync('t/a', 't/real'), fs.renameSync('link', 't/a')));
      },
      judge() {
        const wasSwapped = outcomeSync(() => fs.unlinkSync('link')) === 'ENOENT';
        const isChanged = (fs.statSync('outside').mode & 0o777) !== 0o500;
        lib.rmSync('t', { recursive: true, force: true, makeWritable: true });
        if (isChanged) return 'changed outside';
        return wasSwapped ? 'swapped' : 'too late';
      },
    });
  }

  const run = async (data) =>
    report(await inChild(fastScratch(), swap, { data, launcher: asPlainOwner }));

  needs('plainOwner')('no mode changes outside', async () => {
    const counts = await run({ rounds: size(200, 50_000), mustSee: ['swapped'] });
    expect(counts.swapped).toBeGreaterThan(0);
    expect(counts['changed outside']).toBeUndefined();
  });

  needs('plainOwner', 'time')('with a listing, then chmod, one does', async () => {
    const counts = await run({
      rounds: size(1, 50_000),
      mustSee: ['changed outside'],
      isNaive: true,
    });
    expect(counts['changed outside']).toBeGreaterThan(0);
  });
});
