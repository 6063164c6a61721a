// What keep is given, and options that must not be dropped.
'use strict';
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { callers } = require('../support/callers');
const { outcome } = require('../support/forms');
const { list } = require('../support/inputs/tree');
const { spawnChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { runNode } = require('../support/system');

const recursive = true;
const TREE = ['t/', 't/d/', 't/d/f', 't/f'];
const TIMES = ['atime', 'mtime', 'ctime', 'birthtime'];
const NUMBERS = 'dev mode nlink uid gid rdev blksize ino size blocks'.split(' ');
const KINDS = 'File Directory SymbolicLink FIFO Socket BlockDevice CharacterDevice'.split(' ');

const factsOf = (one) => [
  ...NUMBERS.map((key) => one[key]),
  ...TIMES.flatMap((key) => [one[`${key}Ms`], one[key].getTime()]),
  ...KINDS.map((kind) => one[`is${kind}`]()),
];

describe.each(callers(jest))('%s', (title, callIn) => {
  const isSync = /\bsync/.test(title);
  let directory;
  const call = (name, options) => callIn(name, directory, 't', options);
  beforeEach(() => void (directory = scratch(TREE)));

  test('an entry has all that lstat gives, for keep and then for onRemove', async () => {
    fs.utimesSync(`${directory}/t/f`, 1.0006, 2.0004);
    const expected = {};
    for (const path of ['d', 'd/f', 'f'])
      expected[path] = factsOf(fs.lstatSync(`${directory}/t/${path}`));
    const [judged, told] = [{}, {}];
    await call('emptyDir', {
      keep: (entry) => !(judged[entry.path] = factsOf(entry)),
      onRemove: (entry) => (told[entry.path] = factsOf(entry)),
    });
    expect([judged, told]).toEqual([expected, expected]);
  });

  test.each([...TIMES, ...TIMES.map((time) => `${time}Ms`)])(
    'new files are kept by %s',
    async (key) => {
      await call('emptyDir', { keep: (entry) => entry[key] > Date.now() - 3_600_000 });
      expect(list(directory)).toEqual(TREE);
    },
  );

  test('a date is one object, and can be assigned', async () => {
    function keep(entry) {
      const { mtime } = entry;
      entry.atime = mtime;
      return entry.mtime === mtime && entry.atime === mtime;
    }
    await call('emptyDir', { keep });
    expect(list(directory)).toEqual(TREE);
  });

  class Inherited {
    get dry_run() {
      return true;
    }
  }

  test.each([
    [{ dryrun: true }, /use options.dryRun/],
    [{ 'dry-run': true }, /use options.dryRun/],
    [{ DRY_RUN: 1, dryRun: false }, /use options.dryRun/],
    [new Inherited(), /use options.dryRun/],
    [{ dry: true }, /use options.dryRun/],
    [{ test: true }, /use options.dryRun/],
    [{ Keep: () => true }, /use options.keep/],
    [{ exclude: ['a'] }, /use options.keep/],
    [{ exclude: new Set(['a']) }, /use options.keep/],
    [{ ignore: '*.md' }, /use options.keep/],
    [{ age: { seconds: 60 } }, /use options.keep/],
    [{ filter: /a/ }, /use options.keep/],
    [{ filter: () => true, keep: () => false }, /use options.keep/],
    [{ skiplocked: true }, /use options.skipLocked/],
    [Promise.resolve({ dryRun: true }), /not a promise/],
  ])('%p is refused', async (options, hint) => {
    await expect(call('emptyDir', options)).rejects.toMatchObject({
      name: 'TypeError',
      message: expect.stringMatching(hint),
    });
    expect(list(directory)).toEqual(TREE);
  });

  test.each([
    { dry: false, dryrun: undefined, exclude: [], ignore: '', age: 0, filter: null },
    { exclude: new Set(), ignore: {} },
    { test: 'unit', verbose: true },
    { exclude: ['a'], keep: () => false },
  ])('%p spares nothing, and is ignored', async (options) => {
    await call('emptyDir', options);
    expect(list(directory)).toEqual(['t/']);
  });

  test('nothing counts that comes from Object.prototype', async () => {
    const polluted = {
      keep: () => true,
      dryRun: true,
      dry: true,
      filter() {},
      signal: AbortSignal.abort(),
    };
    // One of another realm, which can be polluted without harm to the test runner.
    const options = require('node:vm').runInNewContext('({})');
    Object.assign(Object.getPrototypeOf(options), polluted);
    await call('emptyDir', options);
    expect(list(directory)).toEqual(['t/']);
  });

  if (isSync) return;

  test('an inherited signal and onProgress count', async () => {
    class Options {
      get signal() {
        return AbortSignal.abort();
      }
      onProgress(totals) {
        this.totals = totals;
      }
    }
    const options = new Options();
    expect([await outcome(call('emptyDir', options)), list(directory)]).toEqual([
      'ABORT_ERR',
      TREE,
    ]);
    expect(options.totals).toEqual({ files: 0, directories: 0 });
  });

  test('an async onRemove that rejects fails the call', async () => {
    const onRemove = async () => Promise.reject({ code: 'MINE' });
    expect(await outcome(call('emptyDir', { onRemove }))).toBe('MINE');
  });

  test('a rejection stops the work, and a promise is not waited for', async () => {
    // The first to go is told with a promise that rejects while the other's verdict is pending.
    let files = 0;
    const keep = (entry) => entry.isFile() && ++files === 2 && sleep(200, false);
    const onRemove = async () => Promise.reject({ code: 'MINE' });
    expect(await outcome(call('emptyDir', { keep, onRemove }))).toBe('MINE');
    expect(list(directory).filter((name) => name.endsWith('f'))).toHaveLength(1);
    await call('rm', { recursive, onRemove: () => new Promise(() => {}) });
    expect(list(directory)).toEqual([]);
  });
});

test.each([
  [() => 'pkg', 'ERR_INVALID_ARG_VALUE'],
  [(here) => `${here}/pkg`, 'ERR_INVALID_ARG_VALUE'],
  [() => 'missing', 'ERR_INVALID_ARG_VALUE'],
  [() => '.', 'ok'],
  [(here) => here, 'ok'],
])('cwd %#: a relative path is refused if cwd would change its meaning', (cwdOf, code) => {
  const here = scratch(['dist/', 'other/', 'pkg/', 'pkg/dist/']);
  const script = `
    const lib = require(${JSON.stringify(require.resolve('unlinkat'))});
    const options = { recursive: true, cwd: ${JSON.stringify(cwdOf(here))} };
    lib.rmSync(require('node:path').resolve('other'), options);
    lib.promises.rm('dist', options).then(() => 'ok', (error) => error.code).then(console.log);`;
  expect(runNode(['-e', script], { cwd: here }).stdout.trim()).toBe(code);
  expect(list(here)).toEqual([...(code === 'ok' ? [] : ['dist/']), 'pkg/', 'pkg/dist/']);
});

needs('unix')('a promise that rejects after the call has settled stays unhandled', async () => {
  const { status, stderr } = await spawnChild(scratch(TREE), ({ lib, sleep }) => {
    const call = lib.promises.emptyDir('t', {
      onRemove: () => call.then(() => sleep(1)).then(() => Promise.reject(new Error('late'))),
    });
    return call;
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining('late')]);
});

needs('faults')('without a time of birth, that of the last change is given', async () => {
  const { value } = await spawnChild(
    scratch(TREE),
    ({ inject, lib }) => {
      inject('lstat:f@1=ENOSYS');
      let seen;
      lib.emptyDirSync('t/d', { keep: (entry) => !(seen = entry) });
      return [seen.birthtimeMs, seen.ctimeMs];
    },
    { faults: true },
  );
  expect([value[0], value[0] > 0]).toEqual([value[1], true]);
});
