// emptyDir, and the options that choose what goes: in every form, and on both back ends.
'use strict';
const { AsyncLocalStorage } = require('node:async_hooks');
const fs = require('node:fs');
const lib = require('unlinkat');
const { callers } = require('../support/callers');
const { clockTick } = require('../support/clock');
const { outcome } = require('../support/forms');
const { NAMES, join } = require('../support/inputs/names');
const { build, fill, list, portable, without } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { chrootAddon } = require('../support/process/chroot');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');

const recursive = true;
const TREE = portable([
  ...['file', 'link => t', 'outside/', 'outside/f', 't/', 't/.keep', 't/a/', 't/a/.keep'],
  ...['t/a/f', 't/b/', 't/b/f', 't/out => ../outside'],
]);
const EMPTIED = without(TREE, 't/.keep', 't/a/', 't/b/', 't/out');

describe.each(callers(jest))('%s', (title, callIn) => {
  const isSync = /\bsync/.test(title);
  let directory;
  const call = (name, path, options) => callIn(name, directory, path, options);
  const at = (name) => `${directory}/${name}`;
  beforeEach(() => (directory = scratch(TREE)));

  test('emptyDir leaves the directory itself as it was', async () => {
    fs.chmodSync(at('t'), 0o751);
    const { ino, mode } = fs.statSync(at('t'));
    await call('emptyDir', 't/');
    expect(list(directory)).toEqual(EMPTIED);
    expect(fs.statSync(at('t'))).toMatchObject({ ino, mode });
  });

  test.each([
    ['missing', {}, 'ENOENT'],
    ['missing', { force: true }, 'ok'],
    ['', {}, 'ENOENT'],
    ['file', { force: true }, 'ENOTDIR'],
    ['.', {}, 'EINVAL'],
    ['t/..', {}, 'EINVAL'],
    ['t/.', {}, 'EINVAL'],
    [undefined, {}, 'ERR_INVALID_ARG_TYPE'],
    ['t', { recursive: false }, 'ERR_INVALID_ARG_VALUE'],
    ['t', { keep: ['.keep'] }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { keep: null }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { dryRun: 'yes' }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { dryRun: null }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { makeWritable: 1 }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { onRemove: true }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { onFailure: 'log' }, 'ERR_INVALID_ARG_TYPE'],
    ['t', { keep() {} }, 'ERR_INVALID_RETURN_VALUE'],
    ['t', { keep: () => 0 }, 'ERR_INVALID_RETURN_VALUE'],
    ['t', { keep: async () => 'yes' }, 'ERR_INVALID_RETURN_VALUE'],
    ['t', Object.create({ dryRun: true }), 'ok'],
    ['t', Object.create({ keep: () => true }), 'ok'],
  ])('emptyDir of %j with %p is %s, and nothing goes', async (path, options, code) => {
    expect(await outcome(call('emptyDir', path, options))).toBe(code);
    expect(list(directory)).toEqual(TREE);
  });

  needs('unix').each(['link', 'link/'])('emptyDir of %s is ENOTDIR', async (path) => {
    expect([await outcome(call('emptyDir', path)), list(directory)]).toEqual(['ENOTDIR', TREE]);
  });

  test('keep sees each entry once, as it was, and never through a link', async () => {
    fs.utimesSync(at('t/a'), 1.5, 2.25);
    const expected = ['.', ...list(at('t')).map((line) => line.replace(/\/$| =>.*/, ''))].map(
      (path) => {
        return { path, name: path === '.' ? 't' : path.split('/').at(-1) };
      },
    );
    const facts = (one) => [
      one.size,
      one.mtimeMs,
      one.isFile(),
      one.isDirectory(),
      one.isSymbolicLink(),
    ];
    fs.utimesSync(at('t/a'), 1.5, 2.25);
    for (const entry of expected) entry.facts = facts(fs.lstatSync(at(`t/${entry.path}`)));
    const seen = [];
    function keep(entry) {
      seen.push({ path: entry.path, name: entry.name, facts: facts(entry) });
      if (entry.path === 'a') expect(entry.atimeMs).toBe(1500);
      return entry.name === '.keep';
    }
    await call('rm', 't', { recursive, keep });
    expect(seen).toHaveLength(expected.length);
    expect(seen).toEqual(expect.arrayContaining(expected));
    expect(list(directory)).toEqual(without(TREE, 't/a/f', 't/b/', 't/out'));
  });

  test('a promised verdict is taken, but not by a Sync form', async () => {
    const code = await outcome(call('emptyDir', 't', { keep: async () => false }));
    expect([code, list(directory)]).toEqual(
      isSync ? ['ERR_INVALID_RETURN_VALUE', TREE] : ['ok', EMPTIED],
    );
  });

  test('the options may be a class instance, whose methods run in the context of the call', async () => {
    const storage = new AsyncLocalStorage();
    class Options {
      seen = new Set();
      keep({ name }) {
        this.seen.add(storage.getStore());
        return name === 'a';
      }
      onRemove() {
        this.seen.add(storage.getStore());
      }
    }
    const options = new Options();
    await storage.run('mine', () => call('emptyDir', 't', options));
    expect([...options.seen]).toEqual(['mine']);
    expect(list(at('t'))).toEqual(['a/', 'a/.keep', 'a/f']);
  });

  test('a single file is judged, and reported', async () => {
    const reported = [];
    const onRemove = (entry) => reported.push([entry.name, entry.path, entry.isFile()]);
    await call('rm', 'file', { keep: () => 'self', onRemove });
    await call('rm', 'file', { dryRun: true, onRemove });
    expect(await outcome(call('rm', 't', { keep: () => false }))).toBe('ERR_FS_EISDIR');
    expect(list(directory)).toEqual(TREE);
    await call('rm', 'file', { keep: () => false, onRemove });
    expect(reported).toEqual(Array(2).fill(['file', '.', true]));
    expect(list(directory)).toEqual(without(TREE, 'file'));
  });

  test.each([
    ['keep', 't'],
    ['onRemove', 't'],
    ['onFailure', 'missing'],
  ])('what %s throws is the error of the call', async (name, path) => {
    const mine = new Error('mine');
    const callback = jest.fn(() => {
      throw mine;
    });
    await expect(call('rm', path, { recursive, [name]: callback })).rejects.toBe(mine);
    expect(callback).toHaveBeenCalledTimes(1);
    if (name === 'keep') expect(list(directory)).toEqual(TREE);
  });

  const fresh = (name) => (
    fs.writeFileSync(at('new'), 'fresh!'),
    fs.renameSync(at('new'), at(name))
  );
  const aside = () => fs.renameSync(at('t/b'), at('moved'));

  async function expectJudgedAgain(_, target, change, left) {
    // Without a file handle, a successor is recognized by its time of birth, which moves in ticks.
    await clockTick();
    let judgments = 0;
    const keep = ({ path }) => path === target && (++judgments > 1 || (change(), false));
    await call('emptyDir', 't', { keep });
    expect([judgments, list(at('t')), list(at('outside'))]).toEqual([2, left, ['f']]);
  }

  for (const [requirements, ...row] of [
    [[], 'a file is replaced', 'b/f', () => fresh('t/b/f'), ['b/', 'b/f']],
    [[], 'a file is written to', 'b/f', () => fs.appendFileSync(at('t/b/f'), '!'), ['b/', 'b/f']],
    [
      [],
      'a file becomes a directory',
      'b/f',
      () => (fs.rmSync(at('t/b/f')), fill(at('t/b/f'), 1)),
      ['b/', 'b/f/', 'b/f/f0'],
    ],
    [
      ['unix'],
      'a directory becomes a link',
      'b',
      () => (aside(), build(at('t'), ['b => ../outside'])),
      ['b => ../outside'],
    ],
    [[], 'a directory becomes another', 'b', () => (aside(), fill(at('t/b'), 1)), ['b/', 'b/f0']],
    [
      ['births'],
      'a directory is made again',
      'b',
      () => (fs.rmSync(at('t/b'), { recursive }), build(at('t'), ['b/'])),
      ['b/'],
    ],
  ]) {
    needs(...requirements)(`${row[0]} while its verdict is pending: it is judged again`, () =>
      expectJudgedAgain(...row),
    );
  }

  test('a file that never rests stays, and that is success', async () => {
    const keep = jest.fn(() => (fs.appendFileSync(at('file'), '!'), false));
    await call('rm', 'file', { keep });
    expect([keep.mock.calls.length, list(directory)]).toEqual([4, TREE]);
  });

  test('the removal of another hard link is no change', async () => {
    build(directory, ['t/b/g == t/b/f', 't/b/h == t/b/f']);
    const keep = jest.fn(() => false);
    await call('emptyDir', 't/b', { keep });
    expect([keep.mock.calls.length, list(at('t/b'))]).toEqual([3, []]);
  });
});

test('names in any script are judged and reported as they are', async () => {
  const directory = scratch();
  for (const [, name] of NAMES) fs.writeFileSync(join(directory, name), '');
  const expected = fs.readdirSync(directory).sort();
  const [judged, reported] = [[], []];
  const keep = ({ name }) => !judged.push(name);
  await lib.promises.emptyDir(directory, { keep, onRemove: ({ path }) => reported.push(path) });
  expect([judged.sort(), reported.sort(), fs.readdirSync(directory)]).toEqual([
    expected,
    expected,
    [],
  ]);
});

needs('unix').each(['empty', 'emptySync'])(
  'root.%s empties the root, wherever it is by now',
  async (method) => {
    const directory = scratch(TREE);
    const root = lib.openRootSync(`${directory}/link`);
    fs.renameSync(`${directory}/t`, `${directory}/moved`);
    await root[method]({ keep: ({ path }) => path === 'a/f' });
    await root.close();
    expect(await outcome(() => root[method]())).toBe('EBADF');
    expect(list(`${directory}/moved`)).toEqual(['a/', 'a/f']);
  },
);

test("rimraf's filter is pointed at keep", async () => {
  await expect(lib.promises.rm(scratch(), { filter() {} })).rejects.toThrow(/use options.keep/);
});

needs('unix')(
  'at most 32 promised verdicts are pending, and a dry run counts what would go',
  async () => {
    const directory = fastScratch();
    fill(directory, 2000);
    let [pending, most, totals] = [0, 0];
    async function keep() {
      most = Math.max(most, ++pending);
      await new Promise(setImmediate);
      return pending-- < 0;
    }
    await lib.promises.emptyDir(directory, {
      keep,
      dryRun: true,
      onProgress: (now) => (totals = now),
    });
    expect([most, totals, list(directory).length]).toEqual([
      32,
      { files: 2000, directories: 0 },
      2000,
    ]);
  },
);

needs('mounts')(
  'a mount point is emptied; a mount in it, or one of the Root itself, is not',
  async () => {
    const result = await inChild(
      scratch(['m/', 'other/', 'other/f', 'root/', 'root/f', 'root/d/self/']),
      async ({ build, lib, list, outcome }) => {
        const { execSync } = require('node:child_process');
        execSync('mount -t tmpfs none m && mount --bind root root/d/self');
        build('m', ['f', 'inner/']);
        execSync('mount --bind other m/inner');
        const calls = [lib.promises.emptyDir('m'), lib.openRootSync('root').emptyDir('d/self')];
        return [await Promise.all(calls.map(outcome)), list('m'), list('root').includes('f')];
      },
      { mounts: true },
    );
    expect(result).toEqual([['EBUSY', 'EBUSY'], ['inner/', 'inner/f'], true]);
  },
);

needs('mounts')('the root directory is refused however it is reached, in a chroot', async () => {
  const directory = scratch(['d/again/', 'marker']);
  const codes = await inChild(
    directory,
    ({ fs, lib, outcome }, addon) => {
      require('node:child_process').execSync('mount --bind . d/again');
      require(addon);
      require('node:assert').deepEqual(fs.readdirSync('/'), ['d', 'marker']);
      const { emptyDir } = lib.promises;
      const calls = [emptyDir('/'), emptyDir('/d/again'), lib.openRootSync('/d/..').empty()];
      return Promise.all(calls.map(outcome));
    },
    { mounts: true, data: chrootAddon() },
  );
  expect([codes, list(directory)]).toEqual([Array(3).fill('EBUSY'), ['d/', 'd/again/', 'marker']]);
});
