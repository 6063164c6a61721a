// The option olderThan: in every form, and on both back ends.
'use strict';
const fs = require('node:fs');
const { shell } = require('../cli/command');
const { callers } = require('../support/callers');
const { clockTick } = require('../support/clock');
const { outcome } = require('../support/forms');
const { build, list, without } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { runNode } = require('../support/system');

const recursive = true;
const TREE = ['t/', 't/d/', 't/d/f', 't/e/', 't/f'];
const FAR_AHEAD = new Date(8e12);

/** A ctime cannot be set back, so the old entries are made first. Returns the time in between. */
async function buildOldAndNew(directory) {
  build(directory, ['moved/', 'moved/f', 't/mixed/', 't/mixed/old', 't/written']);
  const between = await clockTick();
  build(directory, ['t/mixed/new', 't/new/', 't/unpacked']);
  fs.utimesSync(`${directory}/t/unpacked`, 1, 1);
  fs.appendFileSync(`${directory}/t/written`, '!');
  fs.renameSync(`${directory}/moved`, `${directory}/t/moved`);
  fs.utimesSync(`${directory}/t/moved`, 1, 1);
  return between;
}

const NEW = ['', 'mixed/', 'mixed/new', 'moved/', 'moved/f', 'new/', 'unpacked', 'written'].map(
  (name) => `t/${name}`,
);

describe.each(callers(jest))('%s', (title, callIn) => {
  const isSync = /\bsync/.test(title);
  let directory;
  const call = (name, options, path = 't') => callIn(name, directory, path, options);
  beforeEach(() => void (directory = scratch(TREE)));

  test.each(['7d', '1w', '1.5h', '30min', '90s', new Date(0)])(
    '%p spares new files',
    async (olderThan) => {
      await call('emptyDir', { olderThan });
      await call('rm', { recursive, olderThan });
      await call('rm', { olderThan }, 't/f');
      await call('emptyDir', Object.create({ olderThan }));
      expect(list(directory)).toEqual(TREE);
    },
  );

  needs('unix').each(['rm', 'emptyDir'])('%s takes what is old, and no more', async (name) => {
    const olderThan = await buildOldAndNew(directory);
    const reported = [];
    const onRemove = ({ path, mtimeMs }) => reported.push([path, mtimeMs < olderThan]);
    await call(name, { recursive, olderThan, onRemove, dryRun: true });
    const foreseen = reported.splice(0).sort();
    await call(name, { recursive, olderThan, onRemove });
    expect(list(directory)).toEqual(NEW);
    const old = ['d', 'd/f', 'e', 'f', 'mixed/old'].map((path) => [path, true]);
    expect([foreseen, reported.sort()]).toEqual([old, old]);
  });

  test('a file that is written just after the Date stays', async () => {
    for (let round = 0; round < 30; round++) {
      const olderThan = new Date();
      fs.writeFileSync(`${directory}/t/e/${round}`, '');
      await call('emptyDir', { olderThan, ...(round % 2 && { keep: () => false }) }, 't/e');
      expect(fs.readdirSync(`${directory}/t/e`)).toContain(String(round));
    }
  });

  test.each([
    [1000.5, 1_000_519, 'stays'],
    [1000.5, 1_000_521, 'goes'],
    [1000, 1_001_999, 'stays'],
    [1000, 1_002_001, 'goes'],
  ])('a time of %d s, beside a Date of %d ms, %s', async (seconds, ms, fate) => {
    for (const more of [{}, { keep: () => false }]) {
      fs.writeFileSync(`${directory}/t/e/f`, '');
      fs.utimesSync(`${directory}/t/e/f`, seconds, seconds);
      await call('emptyDir', { olderThan: new Date(ms), time: 'mtime', ...more }, 't/e');
      expect(fs.existsSync(`${directory}/t/e/f`) ? 'stays' : 'goes').toBe(fate);
    }
  });

  needs('atimes').each([
    ['mtime', ['accessed', 'neither']],
    ['atime', ['modified', 'neither']],
    ['ctime', ['accessed', 'modified', 'neither']],
    [undefined, ['accessed', 'modified', 'neither']],
  ])('with time: %s, of files that utimes has backdated, %j stay', async (time, left) => {
    const [old, now] = [new Date(1e9), new Date()];
    const times = { accessed: [old, now], modified: [now, old], neither: [now, now] };
    for (const more of [{}, { keep: () => false }]) {
      for (const [name, [atime, mtime]] of Object.entries(times)) {
        fs.writeFileSync(`${directory}/t/e/${name}`, '');
        fs.utimesSync(`${directory}/t/e/${name}`, atime, mtime);
      }
      await call('emptyDir', { olderThan: '7d', time, ...more }, 't/e');
      expect(list(`${directory}/t/e`)).toEqual(left);
    }
  });

  needs('births')("with time: 'birth', an old file goes although it was just written", async () => {
    const olderThan = await clockTick();
    fs.appendFileSync(`${directory}/t/d/f`, '!');
    build(directory, ['t/d/new']);
    await call('emptyDir', { olderThan, time: 'birth' }, 't/d');
    expect(list(`${directory}/t/d`)).toEqual(['new']);
  });

  test('rm takes an old starting point too', async () => {
    await call('rm', { recursive, olderThan: FAR_AHEAD });
    expect(list(directory)).toEqual([]);
  });

  test.each([
    [({ name }) => name === 'f', ['t/e/']],
    [({ name }) => name === 'd', ['t/e/', 't/f']],
    [(entry) => entry.isDirectory() && 'self', ['t/d/f', 't/f']],
  ])('beside keep, an entry goes only if both let it: %#', async (verdictOn, gone) => {
    const keep = isSync ? verdictOn : async (entry) => verdictOn(entry);
    await call('emptyDir', { olderThan: '7d', keep });
    expect(list(directory)).toEqual(TREE);
    await call('emptyDir', { olderThan: FAR_AHEAD, keep });
    expect(list(directory)).toEqual(without(TREE, ...gone));
  });

  needs('unix')("a keep's 'self' does not enter a directory that was moved in", async () => {
    const olderThan = await buildOldAndNew(directory);
    await call('emptyDir', { olderThan, keep: ({ name }) => name === 'moved' && 'self' });
    expect(list(directory)).toEqual(NEW);
  });

  test('a file that is written to after its age was judged stays', async () => {
    const olderThan = await clockTick();
    const keep = ({ path }) => (path === 'f' && fs.appendFileSync(`${directory}/t/f`, '!'), false);
    await call('emptyDir', { olderThan, keep });
    expect(list(directory)).toEqual(['t/', 't/f']);
  });

  test("keep's answer is still checked", async () => {
    for (const keep of [() => {}, async () => 'yes']) {
      const code = await outcome(call('emptyDir', { olderThan: FAR_AHEAD, keep }));
      expect([code, list(directory)]).toEqual(['ERR_INVALID_RETURN_VALUE', TREE]);
    }
  });

  test.each(
    [undefined, null, 0, 7, Date.now(), false, 7n, {}, ['7d'], () => '7d'].map((one) => [one]),
  )('a value of another type is refused: %#', async (olderThan) => {
    const code = await outcome(call('emptyDir', { olderThan }));
    expect([code, list(directory)]).toEqual(['ERR_INVALID_ARG_TYPE', TREE]);
  });

  test.each(['', '7', '7m', '7D', '7 d', '-7d', 'd', '7d\n', '2020-01-01', new Date(NaN)])(
    '%p is refused, beside keep too',
    async (olderThan) => {
      for (const options of [{ olderThan }, { olderThan, keep: () => false }]) {
        const code = await outcome(call('emptyDir', options));
        expect([code, list(directory)]).toEqual(['ERR_INVALID_ARG_VALUE', TREE]);
      }
    },
  );
});

test("a field of that name for the caller's own keep is ignored, with one warning", () => {
  const cwd = scratch(TREE);
  const script = `
    const lib = require(${JSON.stringify(require.resolve('unlinkat'))});
    for (const olderThan of [1000, undefined]) {
      lib.emptyDirSync('t', { olderThan, time: 'atime', keep: ({ path }) => path === 'f' });
    }`;
  const { status, stderr } = runNode(['-e', script], { cwd });
  expect([status, stderr.match(/Warning: .*olderThan/g).length]).toEqual([0, 1]);
  expect(list(cwd)).toEqual(['t/', 't/f']);
});

needs('unix').each(['empty', 'emptySync'])('root.%s takes it too', async (method) => {
  const directory = scratch(TREE);
  const olderThan = await buildOldAndNew(directory);
  const root = require('unlinkat').openRootSync(`${directory}/t`);
  await root[method]({ olderThan });
  await root.close();
  expect(list(directory)).toEqual(NEW);
});

needs('faults')(
  'without keep too, a file that is written to after its age was read stays',
  async () => {
    const directory = scratch(TREE);
    await inChild(
      directory,
      ({ inject, lib }, time) => {
        // The second lstat is the comparison before the unlink.
        inject('lstat:f@2=sh echo more >>t/d/f');
        return lib.promises.emptyDir('t/d', { olderThan: new Date(time) });
      },
      { faults: true, data: Number(await clockTick()) },
    );
    expect(list(directory)).toEqual(TREE);
  },
);

needs('unix')('thousands of sweeps at once with few descriptors, and one with none', async () => {
  const directory = fastScratch();
  const names = Array.from({ length: 2000 }, (_, index) => `t${index}`);
  build(
    directory,
    names.flatMap((name) => [`${name}/d/`, `${name}/d/old`]),
  );
  const time = Number(await clockTick());
  build(
    directory,
    names.map((name) => `${name}/d/new`),
  );
  const codes = await inChild(
    directory,
    async ({ lib, outcome, takeDescriptors, tally }, { names, time }) => {
      const sweep = (name) =>
        outcome(lib.promises.rm(name, { recursive: true, olderThan: new Date(time) }));
      const all = tally(await Promise.all(names.slice(1).map(sweep)));
      const giveBack = takeDescriptors();
      const starved = await sweep(names[0]);
      giveBack();
      return [all, starved];
    },
    { data: { names, time }, descriptorLimit: 64 },
  );
  const files = list(directory).filter((name) => !name.endsWith('/'));
  expect(codes).toEqual([{ ok: 1999 }, 'EMFILE']);
  expect(files).toEqual(['t0/d/old', ...names.map((name) => `${name}/d/new`)].sort());
});

needs('unix')('each unit means the same to the option and to the command', async () => {
  const units = { s: 1, min: 60, h: 3600, d: 86_400, w: 604_800 };
  for (const [unit, seconds] of Object.entries(units)) {
    const cwd = scratch(['by-command/', 'by-command/f', 'by-option/', 'by-option/f']);
    // The clock of these processes is 100 units ahead.
    const ahead = `const now = Date.now; Date.now = () => now() + ${100_000 * seconds};`;
    fs.writeFileSync(`${cwd}/ahead.js`, ahead);
    const lib = JSON.stringify(require.resolve('unlinkat'));
    const left = ['200', '99.5'].map((count) => {
      const script = `${ahead} require(${lib}).emptyDirSync('by-option', { olderThan: '${count}${unit}' })`;
      runNode(['-e', script], { cwd });
      shell(
        cwd,
        `NODE_OPTIONS='-r ./ahead.js' unlinkat --empty --older-than ${count}${unit} by-command`,
      );
      return list(cwd).filter((name) => name.endsWith('/f')).length;
    });
    expect([unit, left]).toEqual([unit, [2, 0]]);
  }
});
