// What keep is given, and options that must not be dropped.
'use strict';
const fs = require('node:fs');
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
    const [judged, reported] = [{}, {}];
    await call('emptyDir', {
      keep: (entry) => !(judged[entry.path] = factsOf(entry)),
      onRemove: (entry) => (reported[entry.path] = factsOf(entry)),
    });
    expect([judged, reported]).toEqual([expected, expected]);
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
    [{ maxAge: 1000 }, /use options.olderThan/],
    [{ minAge: '1d' }, /use options.olderThan/],
    [{ max_age: 1 }, /use options.olderThan/],
    [{ 'older-than': '7d' }, /use options.olderThan/],
    [{ olderthan: new Date(0) }, /use options.olderThan/],
    [{ older_than: 7 }, /use options.olderThan/],
    [{ older_than: '7d', keep: () => false }, /use options.olderThan/],
    [{ except: ['f'] }, /use options.keep/],
    [{ exclude: ['f'], olderThan: '0s' }, /use options.keep/],
    [{ include: '*.log' }, /use options.keep/],
    [{ include: [] }, /use options.keep/],
    [{ pattern: '' }, /use options.keep/],
    [{ pattern: /log/ }, /use options.keep/],
    [{ extensions: new Set() }, /use options.keep/],
    [{ olderThan: '0s', time: 'birthtime' }, /must be 'mtime', 'atime', 'ctime' or 'birth'/],
    [{ olderThan: '0s', time: 7, keep: () => false }, /must be 'mtime'/],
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
    { maxAge: 0, except: [], include: undefined, pattern: null, root: '', time: 'atime', n: 3 },
    { maxAge: 1, minAge: 1, older_than: 7, except: 'a', include: [], keep: () => false },
    { maxAge: 1, age: 1, olderThan: new Date(8e12) },
  ])('%p spares nothing, and is ignored', async (options) => {
    await call('emptyDir', options);
    expect(list(directory)).toEqual(['t/']);
  });

  test.each([
    ['rm', 't/f', 't/d', 'refused'],
    ['rm', 't/f', 'missing', 'refused'],
    ['rm', 't/d/../f', 't/d', 'refused'],
    ['rm', 't/d', 't/d', 'refused'],
    ['emptyDir', 't', 't/d', 'refused'],
    ['rm', 't/d/f', 't/d/f/x', 'refused'],
    ['rm', 't/d/f', 't', 'ok'],
    ['rm', 't/missing/f', 't/', 'ok'],
    ['emptyDir', 't/d', 't/d', 'ok'],
  ])('%s of %s with the root %s: %s', async (name, path, root, expected) => {
    const options = { recursive, force: true, root: `${directory}/${root}` };
    const code = await outcome(callIn(name, directory, path, options));
    const gone = expected === 'ok' && !path.includes('missing') ? 't/d/f' : '';
    expect([code, list(directory)]).toEqual([
      expected === 'ok' ? 'ok' : 'ERR_INVALID_ARG_VALUE',
      TREE.filter((line) => line !== gone),
    ]);
  });

  needs('unix')('a path that leaves the root through a link is refused', async () => {
    fs.symlinkSync('..', `${directory}/t/d/up`);
    const removal = callIn('rm', directory, 't/d/up/f', { root: `${directory}/t/d` });
    await expect(removal).rejects.toThrow(/use openRoot/);
    expect(list(directory)).toContain('t/f');
  });

  test('a keep may have the path of its own tree as root', async () => {
    await call('rm', { recursive, root: `${directory}/t`, keep: ({ path }) => path === 'f' });
    expect(list(directory)).toEqual(['t/', 't/f']);
  });

  test("each of the command's flags, as an option, works, is refused, or is harmless", async () => {
    const [ALL, NOTHING] = [[], TREE];
    // [value, what the command would leave of `-r t` with it]
    const FLAGS = {
      'dry-run': [true, NOTHING],
      n: [true, NOTHING],
      empty: [true, ['t/']],
      keep: ['f', NOTHING],
      'older-than': ['7d', NOTHING],
      root: [`${directory}/t/d`, NOTHING],
      // These would spare nothing of this tree, so no result will do but a refusal.
      glob: [true],
      'skip-locked': [true],
      // Alone it is wrong usage. Beside an age it is refused, as a row above shows.
      time: ['atime', ALL],
      // These spare nothing.
      ...Object.fromEntries(
        'r R recursive d dir f force g v verbose make-writable'
          .split(' ')
          .map((flag) => [flag, [true, ALL]]),
      ),
      'max-retries': [1, ALL],
    };
    const { stdout } = runNode([require.resolve('../../dist/cli.js'), '--help']);
    const listed = stdout.slice(stdout.indexOf('  -r,')).match(/(?<= --?)\w[\w-]*/g);
    expect(Object.keys(FLAGS).sort()).toEqual([...new Set(listed)].sort());

    for (const [flag, [value, spared]] of Object.entries(FLAGS)) {
      const camel = flag.replace(/-(.)/g, (_, initial) => initial.toUpperCase());
      for (const name of new Set([flag, camel, flag.replace('-', '_')])) {
        // It works, as test/lock/sweep.test.js shows.
        if (name === 'skipLocked') continue;
        directory = scratch(TREE);
        const code = await outcome(call('rm', { recursive, [name]: value }));
        const left = list(directory);
        if (code !== 'ok')
          expect([name, code.slice(0, 15), left]).toEqual([name, 'ERR_INVALID_ARG', TREE]);
        else expect([name, left]).toEqual([name, spared]);
      }
    }
  });

  test('nothing counts that comes from Object.prototype', async () => {
    const polluted = {
      keep: () => true,
      dryRun: true,
      dry: true,
      olderThan: '7d',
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
    // The onRemove of the first file rejects while the verdict on the second is pending.
    let files = 0;
    let answer;
    const verdict = new Promise((resolve) => (answer = resolve));
    const keep = (entry) => entry.isFile() && ++files === 2 && verdict;
    async function onRemove() {
      // An immediate runs after the microtasks that deliver the rejection.
      setImmediate(answer, false);
      throw { code: 'MINE' };
    }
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

test('a relative path is refused beside a root that does not contain it', () => {
  const here = scratch(['f', 'up/', 'up/f']);
  const script = `require(${JSON.stringify(require.resolve('unlinkat'))}).rmSync('f', { root: 'up' })`;
  expect(runNode(['-e', script], { cwd: here }).stderr).toMatch(/options.root.*use openRoot/);
  expect(list(here)).toEqual(['f', 'up/', 'up/f']);
});

needs('unix')('a promise that rejects after the call has settled stays unhandled', async () => {
  const { status, stderr } = await spawnChild(scratch(TREE), ({ lib }) => {
    const call = lib.promises.emptyDir('t', {
      onRemove: () => call.then(() => Promise.reject(new Error('late'))),
    });
    return call;
  });
  expect([status, stderr]).toEqual([1, expect.stringContaining('late')]);
});

needs('faults', 'linuxHost')(
  'without a time of birth, that of the last change is given',
  async () => {
    const { value } = await spawnChild(
      scratch(TREE),
      async ({ clockTick, fs, inject, lib }) => {
        // Otherwise the true time of birth would equal that of the last change.
        await clockTick();
        fs.chmodSync('t/d/f', 0o600);
        inject('lstat:f@1=ENOSYS');
        let seen;
        lib.emptyDirSync('t/d', { keep: (entry) => !(seen = entry) });
        return [seen.birthtimeMs, seen.ctimeMs];
      },
      { faults: true },
    );
    expect([value[0], value[0] > 0]).toEqual([value[1], true]);
  },
);
