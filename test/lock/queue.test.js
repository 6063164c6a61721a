// The order in which waiters get a lock. These run on Windows too.
'use strict';
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const lib = require('unlinkat');
const { outcome, tally } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { size } = require('../support/run/size');
const { nodeCommand } = require('../support/system');

const { lock } = lib.promises;
const forever = { wait: Infinity };
let path;
beforeEach(() => void (path = `${scratch()}/lock`));

/** Takes the lock, notes `name` in `order`, and releases it. */
async function visit(order, name, options = forever) {
  const held = await lock(path, options);
  order.push(name);
  await held.release();
}

test('thousands of calls at once are served in the order of the calls', async () => {
  const [order, names] = [[], [...Array(process.platform === 'win32' ? 300 : 3000).keys()]];
  await Promise.all(names.map((name) => visit(order, name)));
  expect(order).toEqual(names);
});

test('the path may be a string or bytes, in any script, and the call have a callback', async () => {
  path += '-é-鍵';
  const [first, order] = [await lock(path), []];
  const withCallback = (name) =>
    new Promise((resolve) =>
      lib.lock(Buffer.from(path), forever, (_, held) =>
        resolve(order.push(name), held.releaseSync()),
      ),
    );
  const calls = [0, 1, 2, 3, 4, 5].map((name) =>
    name % 2 ? withCallback(name) : visit(order, name),
  );
  await Promise.all([first.release(), ...calls]);
  expect(order).toEqual([0, 1, 2, 3, 4, 5]);
});

describe.each([0, 1, 2])(
  'waiter %i of three leaves the queue, and the others are served',
  (index) => {
    test.each(['EAGAIN', 'ABORT_ERR'])('after %s', async (code) => {
      const [first, order, controller] = [await lock(path), [], new AbortController()];
      const leaving = code === 'EAGAIN' ? { wait: 20 } : { ...forever, signal: controller.signal };
      const calls = [0, 1, 2].map((name) =>
        outcome(visit(order, name, name === index ? leaving : forever)),
      );
      controller.abort();
      expect(await calls[index]).toBe(code);
      await Promise.all([visit(order, 3), first.release(), ...calls]);
      expect(order).toEqual([0, 1, 2, 3].filter((name) => name !== index));
    });
  },
);

test('one abort ends 10,000 waits, and calls no one back before it returns', async () => {
  const [first, controller] = [await lock(path), new AbortController()];
  const codes = [];
  const calls = Array.from(
    { length: 10_000 },
    () =>
      new Promise((resolve) =>
        lib.lock(path, { ...forever, signal: controller.signal }, ({ code }) =>
          resolve(codes.push(code)),
        ),
      ),
  );
  controller.abort();
  expect(codes).toEqual([]);
  await Promise.all(calls);
  expect(tally(codes)).toEqual({ ABORT_ERR: 10_000 });
  await Promise.all([first.release(), visit([], 0)]);
});

test('an abort that comes with the lock gives it up, and removes no file that was there', async () => {
  fs.writeFileSync(path, 'data');
  const controller = new AbortController();
  const call = outcome(lock(path, { signal: controller.signal, removeOnRelease: true }));
  controller.abort();
  expect([await call, fs.readFileSync(path, 'utf8')]).toEqual(['ABORT_ERR', 'data']);
  lib.lockSync(path).releaseSync();
});

test('releaseSync() finishes a release that is under way', async () => {
  for (let round = 0; round < 200; round++) {
    const held = lib.lockSync(path);
    const releasing = held.release();
    held.releaseSync();
    const next = lib.lockSync(path);
    await releasing;
    expect(await outcome(lock(path))).toBe('EAGAIN');
    next.releaseSync();
  }
});

test('a signal that cannot remove its listener is refused before anything is locked', async () => {
  const signal = { aborted: false, addEventListener() {} };
  expect(await outcome(lock(path, { wait: 100, signal }))).toBe('ERR_INVALID_ARG_TYPE');
  expect(fs.existsSync(path)).toBe(false);
});

test('a signal without wait does not wait', async () => {
  const first = await lock(path);
  expect(await outcome(lock(path, { signal: new AbortController().signal }))).toBe('EAGAIN');
  await first.release();
});

test.each([forever, {}])(
  'lockSync does not wait for a grant to an async call with %j',
  async (options) => {
    const order = [];
    const call = visit(order, 'async', options);
    // The addon's attempt runs off this thread, and shows by the file that it creates.
    while (process.platform !== 'win32' && !fs.existsSync(path));
    const held = lib.lockSync(path, { wait: 20_000 });
    order.push('sync');
    held.releaseSync();
    await call;
    expect([order, fs.existsSync(path)]).toEqual([['sync', 'async'], false]);
  },
);

test("nor does a lockSync in another call's reaction, just before the grant is delivered", async () => {
  for (let round = 0; round < 50; round++) {
    path += 'x'; // After 100 ms on one path, the async call would back off and create no file.
    const other = lib.promises.rm(`${path}.missing`, { force: true });
    const calls = [
      other.then(() => lib.lockSync(path, { wait: 20_000 }).releaseSync()),
      lock(path, forever).then((held) => held.releaseSync()),
    ];
    while (process.platform !== 'win32' && !fs.existsSync(path));
    expect(await Promise.all(calls.map(outcome))).toEqual(['ok', 'ok']);
  }
});

describe.each(['lockSync', 'promises.lock'])('another process retakes the lock with %s', (call) => {
  needs('plainBuild').each([
    ['after 50 ms', 1, 50, 'await'],
    ['without awaiting its release', 1, 50, ''],
    ['for a queue of its own', call === 'lockSync' ? 1 : 20, 2, 'await'],
  ])('%s, and yet a waiter gets it within a second', async (_, loops, holdMs, awaits) => {
    const source = `
      const lib = require(${JSON.stringify(require.resolve('unlinkat'))});
      const end = Date.now() + 600_000;
      async function loop() {
        while (Date.now() < end) {
          const held = await lib.${call}(process.argv[1], { wait: Infinity });
          require('node:fs').writeSync(1, '.');
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${holdMs});
          ${awaits} held.${call === 'lockSync' ? 'releaseSync' : 'release'}();
        }
      }
      for (let count = 0; count < ${loops}; count++) loop();`;
    const [command, ...args] = [...nodeCommand(), '-e', source, path];
    const rival = spawn(command, args, { stdio: ['ignore', 'pipe', 'ignore'] });
    const codes = [];
    try {
      for (let round = 0; round < size(4, 40); round++) {
        // The first dot can be from before this process had the lock.
        for (let dots = 0; dots < 2; dots++) await once(rival.stdout, 'data');
        codes.push(await outcome(visit([], 0, { wait: 1000 })));
      }
    } finally {
      rival.kill();
      await once(rival, 'exit');
    }
    expect(tally(codes)).toEqual({ ok: size(4, 40) });
  });
});
