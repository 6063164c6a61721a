// What a removal does when its tree changes while it waits for a verdict or a retry.
'use strict';
const fs = require('node:fs');
const timers = require('node:timers/promises');
const lib = require('unlinkat');
const { callers } = require('../support/callers');
const { clockTick } = require('../support/clock');
const { outcome } = require('../support/forms');
const { build, chain, list } = require('../support/inputs/tree');
const { keepBusy } = require('../support/process/busy');
const { inChild } = require('../support/process/child');
const { spin } = require('../support/race/race');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { withStuck } = require('../support/system');

const { setTimeout: sleep } = timers;
const recursive = true;
const SPOOLS = ['next/', 'next/new', 'spool/', 'spool/a', 'spool/d/', 'spool/d/b'];
const SWAP = [
  ['spool', 'spool.1'],
  ['next', 'spool'],
];

const settings = callers(jest).flatMap(([title, callIn]) => [
  [title, callIn, false],
  ...(/\bsync|Windows/.test(title) ? [] : [[`${title}, among 40 others`, callIn, true]]),
]);

// A delay that nothing else in this process waits for.
const RETRY_DELAY = 37;

/**
 * For the back end for Windows, which calls `node:fs`: the first rmdir of `stuck` fails with EBUSY,
 * and `change` runs when the back end begins its wait for the retry.
 */
async function changeInRetryDelay(change, start) {
  let hasFailed = false;
  function failOnce(path) {
    if (hasFailed || !path.endsWith('stuck')) return;
    hasFailed = true;
    throw Object.assign(new Error('busy'), { code: 'EBUSY', syscall: 'rmdir', path });
  }
  const onWait = (ms) => hasFailed && ms === RETRY_DELAY && change();
  const restorers = [
    [fs, 'rmdirSync', failOnce],
    [fs.promises, 'rmdir', failOnce],
    [Atomics, 'wait', (cells, index, value, ms) => onWait(ms)],
    [timers, 'setTimeout', onWait],
  ].map(([owner, name, before]) => {
    const real = owner[name];
    const hooked = (...args) => (before(...args), real(...args));
    // A function of `fs.promises` rejects, and never throws.
    owner[name] = owner === fs.promises ? async (...args) => hooked(...args) : hooked;
    return () => (owner[name] = real);
  });
  try {
    return await start();
  } finally {
    for (const restore of restorers) restore();
  }
}

/**
 * The same for the addon, in a child. The rmdir of `stuck` is the last change that the first
 * attempt tries, and the renames are made as it fails.
 */
async function changeAsAttemptFails({ inject, keepBusy, lib, outcome }, data) {
  const { module, title, isBusy, name, path, options, pairs } = data;
  const [, callIn] = require(module).addonCallers.find(([one]) => title.startsWith(one));
  const renames = pairs.map(([from, to]) => `mv ${from} ${to}`).join(' && ');
  inject(`rmdir:stuck@1=sh ${renames}`, 'rmdir:stuck@1=EBUSY');
  const rest = isBusy && keepBusy(lib, 'busy');
  const code = await outcome(callIn(name, process.cwd(), path, options));
  if (rest) await rest();
  return code;
}

describe.each(settings)('%s', (title, callIn, isBusy) => {
  const isSync = /\bsync/.test(title);
  let directory;
  let rest;
  const call = (name, path, options) => outcome(callIn(name, directory, path, options));
  const at = (name) => `${directory}/${name}`;
  const move = (pairs) => pairs.forEach(([from, to]) => fs.renameSync(at(from), at(to)));
  beforeAll(() => void (rest = isBusy && keepBusy(lib, `${fastScratch()}/busy`)));
  afterAll(() => rest && rest());

  /** A keep that takes 5 ms over the verdict on `path`, and makes the change in that time. */
  function changing(path, change, verdictOf = () => false) {
    let isDue = true;
    return (entry) => {
      if (entry.path !== path || !isDue) return verdictOf(entry);
      isDue = false;
      if (isSync) return (change(), spin(5000), verdictOf(entry));
      return sleep(5).then(() => (change(), verdictOf(entry)));
    };
  }

  test.each([
    ['emptyDir', 'a'],
    ['emptyDir', 'd/b'],
    ['rm', '.'],
    ['rm', 'd/b'],
  ])('%s: the start is swapped during the verdict on %s', async (name, path) => {
    directory = scratch(SPOOLS);
    const failures = [];
    const options = {
      recursive,
      force: true,
      keep: changing(path, () => move(SWAP)),
      onFailure: ({ code }) => failures.push(code),
    };
    expect([await call(name, 'spool', options), failures]).toEqual(['ESTALE', ['ESTALE']]);
    expect([list(at('spool')), list(at('spool.1')).includes('d/b')]).toEqual([['new'], true]);
  });

  for (const [type, start, check] of [
    ['a symlink', 'spool => next', needs('junctions')],
    ['a file', 'spool', test],
  ]) {
    check(`the start is ${type}, and a directory takes its name during the verdict`, async () => {
      directory = scratch(['next/', 'next/new', start]);
      const keep = changing('.', () => move(SWAP));
      expect(await call('rm', 'spool', { recursive, force: true, keep })).toBe('ESTALE');
      expect(list(at('spool'))).toEqual(['new']);
    });
  }

  test('the start is taken away during a verdict: success, and the rest of it stays', async () => {
    directory = scratch(SPOOLS);
    const keep = changing('d/b', () => move(SWAP.slice(0, 1)));
    expect(await call('rm', 'spool', { recursive, keep })).toBe('ok');
    expect(list(at('spool.1'))).toContain('d/b');
  });

  test.each([0, 30])(
    'a directory is renamed during a verdict %i levels below it',
    async (levels) => {
      directory = scratch(['t/']);
      chain(
        at('t/tmp-1'),
        levels,
        'd',
        (level, depth) => depth === levels && build(level, ['f', 'g']),
      );
      const before = list(at('t/tmp-1'));
      const keep = changing(
        `tmp-1/${'d/'.repeat(levels)}f`,
        () => move([['t/tmp-1', 't/done-1']]),
        ({ name }) => name.startsWith('done-') || name === 'g',
      );
      expect([await call('emptyDir', 't', { keep }), list(at('t/done-1'))]).toEqual(['ok', before]);
    },
  );

  test('a path that runs through the tree is resolved once', async () => {
    directory = scratch(['t/bin/', 't/lib/f/', 't/z/f/']);
    const keep = () => (isSync ? false : sleep(2, false));
    expect([await call('rm', 't/bin/../../t', { recursive, keep }), list(directory)]).toEqual([
      'ok',
      [],
    ]);
  });

  describe('between the first attempt and the retry', () => {
    const isByPath = process.platform === 'win32' || /Windows/.test(title);

    /** Resolves to the outcome of the call, and what is left. */
    async function renaming(pairs, tree, name, path, maxRetries, force = false) {
      directory = scratch(tree);
      const options = { recursive, force, maxRetries, retryDelay: RETRY_DELAY };
      const module = require.resolve('../support/callers');
      const data = { module, title, isBusy, name, path, options, pairs };
      const code = await (isByPath
        ? changeInRetryDelay(
            () => move(pairs),
            () => call(name, path, options),
          )
        : inChild(directory, changeAsAttemptFails, { data, faults: true }));
      return [code, list(directory).filter((line) => !line.startsWith('busy/'))];
    }

    // Each test first makes the call without a retry. Its EBUSY shows that the first attempt does
    // not notice the change, so that any other outcome is the retry's.
    const testRetry = isByPath ? test : needs('faults');

    testRetry('the start is swapped', async () => {
      const tree = ['next/', 'next/new', 'spool/stuck/', 'spool/stuck/f'];
      const run = (maxRetries) => renaming(SWAP, tree, 'emptyDir', 'spool', maxRetries);
      expect((await run(0))[0]).toBe('EBUSY');
      expect(await run(1)).toEqual([
        'ESTALE',
        ['spool.1/', 'spool.1/stuck/', 'spool/', 'spool/new'],
      ]);
    });

    // A sync call of the addon keeps the parent open while it waits. The others must find it again.
    const afterRename =
      isSync && !isByPath ? ['ok', ['q/']] : ['ESTALE', ['q/', 'q/t/', 'q/t/stuck/']];

    testRetry(`the parent is renamed: ${afterRename[0]}`, async () => {
      const tree = ['p/t/stuck/', 'p/t/stuck/f'];
      const run = (maxRetries) => renaming([['p', 'q']], tree, 'rm', 'p/t', maxRetries);
      expect((await run(0))[0]).toBe('EBUSY');
      expect(await run(1)).toEqual(afterRename);
    });

    testRetry('with force that is success, even if the tree is still there', async () => {
      const tree = ['p/t/stuck/', 'p/t/stuck/f'];
      const result = await renaming([['p', 'q']], tree, 'rm', 'p/t', 1, true);
      expect(result).toEqual(['ok', afterRename[1]]);
    });
  });

  describe('with a file that cannot be removed', () => {
    needs('flags').each(['t/bin/../../t', 't/up/t'])(
      '%s is found again for the retry',
      async (path) => {
        directory = scratch(['t/bin/', 't/stuck', 't/up => ..']);
        const options = { recursive, force: true, maxRetries: 1, retryDelay: 1 };
        const code = await withStuck(at('t/stuck'), () => call('rm', path, options));
        expect([code, list(directory)]).toEqual(['EPERM', ['t/', 't/stuck']]);
      },
    );

    needs('flags').each(['rm', 'emptyDir'])(
      '%s: a verdict on a directory survives the retry',
      async (name) => {
        const tree = ['t/', 't/f', 't/old/', 't/old/f', 't/old/stuck'];
        directory = scratch(tree);
        for (const entry of tree) fs.utimesSync(at(entry), 1, 1);
        const options = {
          recursive,
          maxRetries: 1,
          retryDelay: 1,
          keep: ({ mtimeMs }) => mtimeMs > 1000,
        };
        const code = await withStuck(at('t/old/stuck'), () => call(name, 't', options));
        expect([code, list(at('t'))]).toEqual(['EPERM', ['old/', 'old/stuck']]);
      },
    );
  });

  test.each(['emptyDir', 'rm'])(
    '%s of a folder that keeps getting new files succeeds in about one pass',
    async (name) => {
      const old = Array.from({ length: 20 }, (_, index) => `t/d/old${index}`);
      directory = fastScratch(['t/d/', ...old, 't/d/kept', 't/e/', 't/e/old']);
      // The files so far must be older than the call.
      await clockTick();
      const judged = [];
      function keep({ name, path }) {
        const upload = `t/${path.startsWith('e') ? 'e/old' : 'd/new'}${judged.push(path)}`;
        build(directory, [upload]);
        return name === 'kept' || name.startsWith('new');
      }
      expect(await call(name, 't', { recursive, keep })).toBe('ok');
      expect(list(at('t/d')).filter((name) => !name.startsWith('new'))).toEqual(['kept']);
      // A file from the first tick of the call can pass for an old one that the listing has missed.
      expect([1, 2]).toContain(judged.filter((path) => path === 'd/kept').length);
      expect(judged.length).toBeLessThan(100);
    },
  );
});
