// The queue of waiters only orders the calls. The kernel alone says who has a lock.
'use strict';
const fs = require('node:fs');
const lib = require('unlinkat');
const { outcome } = require('../support/forms');
const { list } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');

const { lock } = lib.promises;
const wait = Infinity;
const shared = true;

test('readers behind a writer get in together', async () => {
  const path = `${scratch()}/lock`;
  const writer = await lock(path);
  const readers = Promise.all([0, 1, 2].map(() => lock(path, { wait, shared })));
  await writer.release();
  const held = await readers;
  expect(await outcome(lock(path))).toBe('EAGAIN');
  await Promise.all(held.map(({ release }) => release()));
});

test('the head polls although this thread holds the lock, since the file may be deleted', async () => {
  const path = `${scratch()}/lock`;
  const [first, second] = [lock(path, { wait }), lock(path, { wait })];
  await first;
  fs.unlinkSync(path);
  const held = await second;
  expect([await outcome((await first).release()), await outcome(held.release())]).toEqual([
    'EDEADLK',
    'ok',
  ]);
});

test('a path is not normalised: link/../l is not queued behind l', async () => {
  const directory = scratch(['other/d/', 'link => other/d']);
  const first = await lock(`${directory}/l`);
  const waiter = lock(`${directory}/l`, { wait });
  const held = await lock(`${directory}/link/../l`, { wait });
  expect(list(`${directory}/other`)).toEqual(['d/', 'l']);
  await Promise.all([held.release(), first.release(), waiter.then(({ release }) => release())]);
});

test.each([
  ['another', "process.chdir('../b')"],
  [
    'a successor of the same name',
    "fs.renameSync('../a', '../c'); fs.renameSync('../b', '../a'); process.chdir('../a')",
  ],
])('a waiter keeps its working directory, and holds up no call from %s', async (_, change) => {
  const result = await inChild(
    `${scratch(['a/', 'b/'])}/a`,
    async ({ fs, lib }, change) => {
      const options = { wait: Infinity, removeOnRelease: false };
      const first = await lib.promises.lock('l', options);
      const waiters = [0, 1].map(() => lib.promises.lock('l', options).catch((error) => error));
      new Function('fs', change)(fs);
      const elsewhere = await lib.promises.lock('l', options);
      const inodeOf = ({ fd }) => fs.fstatSync(fd).ino;
      const [firstInode, otherInode] = [first, elsewhere].map(inodeOf);
      await first.release().catch(() => {});
      const next = await waiters[0];
      const outcome = next.code ?? inodeOf(next) === firstInode;
      await next.release?.();
      await waiters[1];
      return [firstInode === otherInode, outcome];
    },
    { data: change },
  );
  // A directory that was renamed after the chdir cannot be found again.
  expect(result).toEqual([false, change.includes('rename') ? 'ESTALE' : true]);
});

test('a second reader waits behind a queued writer, but not without wait, nor past its deadline', async () => {
  const path = `${scratch()}/lock`;
  const [first, order] = [await lock(path, { shared }), []];
  const visit = async (name, options) => {
    const held = await lock(path, options);
    order.push(name);
    await held.release();
  };
  const queued = [visit('writer', { wait }), visit('reader', { wait, shared })];
  await visit('no wait', { shared });
  await visit('deadline', { shared, wait: 30 });
  await Promise.all([first.release(), ...queued]);
  expect(order).toEqual(['no wait', 'deadline', 'writer', 'reader']);
});

test('readers that overlap starve a writer', async () => {
  const path = `${scratch()}/lock`;
  let [reader, code] = [await lock(path, { shared })];
  outcome(lock(path, { wait: 250 })).then((result) => (code = result));
  while (code === undefined) {
    const next = await lock(path, { shared });
    await reader.release();
    reader = next;
  }
  await reader.release();
  expect(code).toBe('EAGAIN');
});

test('after a long run, a call pauses only if its wait has room for that', async () => {
  const pauses = await inChild(fastScratch(), ({ ADDON, lib }) => {
    // The clock is the test's, and moves only while the lock is held or a call pauses.
    let [ms, paused] = [1e6, 0];
    require(ADDON).now = () => ms;
    Atomics.wait = (cells, index, value, time) => void ((ms += time + 1e-6), (paused += time));
    return [
      [50, Infinity],
      [60, Infinity],
      [0, 0],
      [0, 3],
      [0, 40],
      [0, Infinity],
      [0, Infinity],
    ].map(([hold, wait]) => {
      paused = 0;
      const held = lib.lockSync('lock', { wait });
      ms += hold;
      held.releaseSync();
      return Math.round(paused);
    });
  });
  expect(pauses).toEqual([0, 0, 0, 0, 0, 14, 0]);
});

test.each([
  ['five short waits', [10, 10, 10, 10, 10]],
  ['a short wait behind a long one', [Infinity, 10]],
])('after a long run, %s get a free lock without a pause', async (_, waits) => {
  const codes = await inChild(
    fastScratch(),
    ({ ADDON, lib, outcome }, waits) => {
      // The clock stops at the release, so a call that paused would never go on.
      let ms = 1e6;
      require(ADDON).now = () => ms;
      const held = lib.lockSync('lock');
      ms += 120;
      held.releaseSync();
      const visit = async (wait) =>
        (await lib.promises.lock('lock', { wait: wait ?? Infinity })).release();
      return Promise.all(waits.map(visit).map(outcome));
    },
    { data: waits, timeout: 10_000 },
  );
  expect(codes).toEqual(waits.map(() => 'ok'));
});

test.each(['here', 'as on Windows'])('a stubbed process.uptime stops no wait, %s', async (mode) => {
  const codes = await inChild(
    fastScratch(),
    async ({ becomeWindows, fs, lib, outcome }, mode) => {
      process.uptime = () => 1;
      const library = mode === 'here' ? lib : becomeWindows();
      lib.lockSync('lock');
      // This is how Windows says that the lock is held.
      fs.openSync = () => {
        throw Object.assign(new Error('busy'), { code: 'EBUSY' });
      };
      const options = { wait: 20 };
      return [
        await outcome(library.promises.lock('lock', options)),
        await outcome(() => library.lockSync('lock', options)),
      ];
    },
    { data: mode, timeout: 10_000 },
  );
  expect(codes).toEqual(['EAGAIN', 'EAGAIN']);
});

test('a release wakes the next waiter without a poll', async () => {
  const count = await inChild(fastScratch(), async ({ ADDON, lib }) => {
    // With the clock stopped, no poll ever becomes due.
    require(ADDON).now = () => 1e6;
    let count = 0;
    const visit = async () =>
      (await lib.promises.lock('lock', { wait: Infinity })).release().then(() => count++);
    await Promise.all(Array.from({ length: 50 }, visit));
    return count;
  });
  expect(count).toBe(50);
});

needs('faults')('only the head tries: 2,000 waiters make about one attempt each', async () => {
  const flocks = await inChild(
    fastScratch(),
    async ({ lib, outcome, trace }) => {
      const visit = async () => (await lib.promises.lock('lock', { wait: Infinity })).release();
      const calls = await trace(async () => {
        const first = lib.lockSync('lock');
        const visits = Array.from({ length: 2000 }, visit);
        await outcome(lib.promises.lock('lock', { wait: 50 }));
        await Promise.all([first.release(), ...visits]);
      });
      return calls.filter((call) => call === 'flock').length;
    },
    { faults: true },
  );
  // A visit locks, checks that it still has the lock, and unlocks.
  expect(flocks).toBeGreaterThan(3 * 2000);
  expect(flocks).toBeLessThan(4 * 2000);
});

test('fake timers change no wait', async () => {
  const path = `${scratch()}/lock`;
  jest.useFakeTimers();
  try {
    const first = await lock(path);
    expect(await outcome(lock(path, { wait: 20 }))).toBe('EAGAIN');
    expect(await outcome(() => lib.lockSync(path, { wait: 20 }))).toBe('EAGAIN');
    await first.release();
  } finally {
    jest.useRealTimers();
  }
});

test('each waiter keeps its async context, and a failure shows its caller', async () => {
  const storage = new (require('node:async_hooks').AsyncLocalStorage)();
  const path = `${scratch()}/lock`;
  const visit = (resolve) =>
    lib.lock(path, { wait }, (_, held) => resolve(storage.getStore(), held.releaseSync()));
  const seen = [0, 1, 2].map((index) => storage.run(index, () => new Promise(visit)));
  expect(await Promise.all(seen)).toEqual([0, 1, 2]);

  const awaitingCaller = async () => void (await lock(`${path}/missing/f`));
  expect((await awaitingCaller().catch((error) => error)).stack).toContain('awaitingCaller');
});
