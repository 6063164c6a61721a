// Stopping and watching a removal. Slow unlinks keep it running long enough for that.
'use strict';
const { AsyncLocalStorage } = require('node:async_hooks');
const { getEventListeners } = require('node:events');
const lib = require('unlinkat');
const { inChild, spawnChild } = require('../support/process/child');
const { formsOf, outcome } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { bush, list } = require('../support/inputs/tree');

const recursive = true;

/** Runs `body` beside a tree `t` that takes a minute to remove. */
function withSlowTree(body, options, run = inChild) {
  const directory = fastScratch();
  bush(`${directory}/t`, 2, 4, 100);
  const env = { FAULTS: 'unlink:f@1+=sleep 60' };
  return run(directory, body, { faults: true, env, ...options });
}

test.each(['callback', 'promise'])(
  'the last onProgress has the totals, in the context of the call: %s form',
  async (form) => {
    const directory = fastScratch();
    const totals = bush(`${directory}/t`, 3, 7);
    const storage = new AsyncLocalStorage();
    const seen = [];
    const onProgress = (progress) => seen.push([progress, storage.getStore()]);
    await storage.run('mine', () =>
      formsOf(lib)[form]('rm', `${directory}/t`, { recursive, onProgress }),
    );
    expect(seen.at(-1)).toEqual([totals, 'mine']);
  },
);

test('onProgress is called once however a call ends', async () => {
  const directory = fastScratch(['d/', 'f']);
  const root = lib.openRootSync(directory);
  const attempt = async (path, options) => {
    const seen = [];
    const onProgress = ({ files, directories }) => seen.push([files, directories]);
    return [await outcome(root.rm(path, { ...options, onProgress })), ...seen];
  };
  expect(await attempt('f', { signal: AbortSignal.abort() })).toEqual(['ABORT_ERR', [0, 0]]);
  expect(await attempt('f')).toEqual(['ok', [1, 0]]);
  expect(await attempt('f')).toEqual(['ENOENT', [0, 0]]);
  expect(await attempt('d')).toEqual(['ERR_FS_EISDIR', [0, 0]]);
  await root.close();
  expect(await attempt('d')).toEqual(['EBADF', [0, 0]]);
});

test("an abort is Node's AbortError, with the reason as its cause", async () => {
  const directory = fastScratch(['f']);
  const signal = AbortSignal.abort('my reason');
  const theirs = await require('node:fs/promises')
    .readFile(`${directory}/f`, { signal })
    .catch((e) => e);
  const ours = await lib.promises.rm(`${directory}/f`, { signal }).catch((error) => error);
  for (const key of ['name', 'code', 'message', 'cause']) expect(ours[key]).toBe(theirs[key]);
  expect(list(directory)).toEqual(['f']);
});

test('calls that share a signal share one listener, and leave none', async () => {
  const directory = fastScratch();
  const { signal } = new AbortController();
  const calls = Array.from({ length: 50 }, () =>
    lib.promises.rm(`${directory}/f`, { signal, force: true }),
  );
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(calls);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('a falsy value thrown by onProgress does not pass for success', async () => {
  const onProgress = () => {
    throw undefined;
  };
  const path = `${fastScratch(['f'])}/f`;
  const error = await new Promise((resolve) => lib.rm(path, { onProgress }, resolve));
  expect(error.code).toBe('ERR_FALSY_VALUE_REJECTION');
});

needs('faults').each([
  ['abort', 'ABORT_ERR'],
  ['throw', 'MINE'],
])('%s stops it, with true totals, and nothing goes afterwards', async (how, code) => {
  const { result, seen, removed, later } = await withSlowTree(
    async ({ fill, lib, list, outcome }, how) => {
      const total = list('t').length;
      const controller = new AbortController();
      const seen = [];
      function onProgress({ files, directories }) {
        if (seen.push(files + directories) !== 3) return;
        if (how === 'throw') throw Object.assign(new Error(), { code: 'MINE' });
        controller.abort();
      }
      const result = await outcome(
        lib.promises.rm('t', { recursive: true, onProgress, signal: controller.signal }),
      );
      const removed = total - list('t').length;
      // These unlinks are as slow, so any unlink that was under way has ended before the second.
      fill('later', 2);
      await lib.promises.rm('later', { recursive: true, concurrency: 1 });
      return { result, seen, removed, later: total - list('t').length };
    },
    { data: how },
  );
  expect(result).toBe(code);
  expect(seen).toEqual(seen.toSorted((a, b) => a - b));
  expect([seen.at(-1), later]).toEqual([removed, removed]);
  expect(removed).toBeLessThan(500);
});

needs('faults')(
  'an abort ends the wait for a retry, and the wait behind other removals',
  async () => {
    const results = await withSlowTree(
      async ({ build, fs, inject, lib, list, outcome, until }) => {
        inject(
          'unlink:a@1=sh touch tried',
          'unlink:a@1+=EBUSY',
          'unlink:f@1+=sleep 60',
          '*:queued@1=sh touch found-queued',
          '*:small@1=sh touch found-small',
        );
        build('.', ['a', 'queued/', 'queued/g', 'small/']);
        const total = list('t/d0').length;
        const [first, second] = [new AbortController(), new AbortController()];
        const options = { recursive: true, maxRetries: 1, retryDelay: 1e9 };
        // One call waits to retry. Under this descriptor limit only two removals run at once, so
        // the other two make any later one wait.
        const earlier = ['a', 't/d0', 't/d1'].map((name) =>
          outcome(lib.promises.rm(name, { ...options, signal: first.signal })),
        );
        await until(() => fs.existsSync('tried'));
        await until(() => ['t/d0', 't/d1'].every((name) => list(name).length <= total - 5));
        const waiting = outcome(lib.promises.rm('queued', { ...options, signal: second.signal }));
        const behind = outcome(lib.promises.rm('small', options));
        await until(() => ['found-queued', 'found-small'].every(fs.existsSync));
        // The pool has one thread, so this runs only once those calls have left it to wait.
        await fs.promises.stat('.');
        second.abort();
        const result = await waiting;
        first.abort();
        return [result, ...(await Promise.all([...earlier, behind]))];
      },
      { descriptorLimit: 64, env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(results).toEqual(['ABORT_ERR', 'ABORT_ERR', 'ABORT_ERR', 'ABORT_ERR', 'ok']);
  },
);

needs('faults').each(['rm', 'rmSync'])('worker.terminate() stops %s', async (method) => {
  const [atEnd, later] = await withSlowTree(
    async ({ fill, inWorker, lib, list, until }, method) => {
      const total = list('t').length;
      const worker = inWorker(
        ({ lib }, method) => lib[method]('t', { recursive: true }, () => {}),
        method,
      );
      await until(() => list('t').length <= total - 5);
      await worker.terminate();
      const atEnd = list('t').length;
      // These unlinks are as slow, so any unlink that was under way has ended before the second.
      fill('later', 2);
      await lib.promises.rm('later', { recursive: true, concurrency: 1 });
      return [atEnd, list('t').length];
    },
    { data: method },
  );
  expect(atEnd).toBeGreaterThan(1500);
  expect(later).toBe(atEnd);
});

needs('faults')('process.exit() stops it', async () => {
  const exit = ({ lib }) =>
    lib.promises.rm('t', { recursive: true, onProgress: () => process.exit(7) });
  expect(await withSlowTree(exit, {}, spawnChild)).toMatchObject({ status: 7, stderr: '' });
});

needs('faults')('large removals leave the pool to other work', async () => {
  const settled = await withSlowTree(async ({ fs, lib, list, outcome, until }) => {
    const total = list('t/d0').length;
    const controller = new AbortController();
    let settled = 0;
    const options = { recursive: true, signal: controller.signal };
    const calls = [0, 1, 2, 3].map((n) =>
      outcome(lib.promises.rm(`t/d${n}`, options)).then(() => settled++),
    );
    await fs.promises.stat('.');
    await until(() => [0, 1, 2, 3].every((n) => list(`t/d${n}`).length <= total - 5));
    await Promise.all([fs.promises.stat('.'), outcome(lib.promises.unlink('missing'))]);
    const before = settled;
    controller.abort();
    await Promise.all(calls);
    return before;
  });
  expect(settled).toBe(0);
});

needs('faults').each([
  ['a small tree', [1, 3], {}, 0],
  ['a large one, with concurrency 1', [3, 8], { concurrency: 1 }, 1],
  ['a large one, with concurrency 4', [3, 8], { concurrency: 4 }, 4],
])('threads for %s', async (_, shape, options, expected) => {
  const started = await inChild(
    fastScratch(),
    async ({ bush, lib, trace }, { shape, options }) => {
      bush('t', ...shape);
      const calls = await trace(() => lib.promises.rm('t', { recursive: true, ...options }));
      return calls.filter((call) => call === 'pthread_create').length;
    },
    { faults: true, data: { shape, options } },
  );
  expect(started).toBeLessThanOrEqual(expected);
  expect(started).toBeGreaterThanOrEqual(Math.min(expected, 2));
});
