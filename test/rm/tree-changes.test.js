// What a removal does when its tree changes while it waits for a verdict, a retry or its turn.
'use strict';
const { once } = require('node:events');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');
const lib = require('unlinkat');
const { callers } = require('../support/callers');
const { clockTick } = require('../support/clock');
const { outcome } = require('../support/forms');
const { build, chain, list } = require('../support/inputs/tree');
const { keepBusy } = require('../support/process/busy');
const { spin } = require('../support/race/race');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { withStuck } = require('../support/system');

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

  describe('with a file that cannot be removed', () => {
    /** Moves things from another thread, soon after the first attempt has removed `sign`. */
    async function retrying(stuck, sign, pairs, start) {
      const script = `
        const fs = require('node:fs'), { parentPort, workerData } = require('node:worker_threads');
        const nap = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
        parentPort.postMessage('ready');
        for (let naps = 0; naps < 20000 && fs.existsSync(workerData.sign); naps++) nap(1);
        nap(30);
        for (const [from, to] of workerData.pairs) fs.renameSync(from, to);`;
      const workerData = { sign: at(sign), pairs: pairs.map((pair) => pair.map(at)) };
      const worker = new Worker(script, { eval: true, workerData });
      const exit = once(worker, 'exit');
      await once(worker, 'message');
      const code = await withStuck(at(stuck), () =>
        start({ recursive, maxRetries: 1, retryDelay: 200 }),
      );
      await exit;
      return code;
    }

    needs('flags')('the start is swapped before the retry', async () => {
      directory = scratch(SPOOLS);
      const code = await retrying('spool/a', 'spool/d', SWAP, (options) =>
        call('emptyDir', 'spool', options),
      );
      expect([code, list(at('spool'))]).toEqual([expect.stringMatching(/ESTALE|EPERM/), ['new']]);
    });

    needs('flags')('the parent is renamed before the retry', async () => {
      directory = scratch(['p/t/', 'p/t/f', 'p/t/stuck']);
      const code = await retrying('p/t/stuck', 'p/t/f', [['p', 'q']], (options) =>
        call('rm', 'p/t', options),
      );
      expect([code, list(at('q'))]).toEqual([
        expect.stringMatching(/ESTALE|EPERM/),
        ['t/', 't/stuck'],
      ]);
    });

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
