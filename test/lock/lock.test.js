// `lock` in every form. These run on Windows too.
'use strict';
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');
const lib = require('unlinkat');
const { FORMS, formsOf, outcome, outcomeSync } = require('../support/forms');
const { NAMES, join } = require('../support/inputs/names');
const { build, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { nodeCommand } = require('../support/system');

const entry = JSON.stringify(require.resolve('unlinkat'));
const tryLock = (path) => outcomeSync(() => lib.lockSync(path).releaseSync());

/** Resolves to a process that has run `script`, which sees `lib` and `path`, and stays alive. */
async function other(path, script) {
  const source = `const lib = require(${entry}), path = process.argv[1]; ${script}; console.log(); setTimeout(() => {}, 30000)`;
  const [command, ...args] = [...nodeCommand(), '-e', source, path];
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  await once(child.stdout, 'data');
  return child;
}

describe.each(FORMS)('%s form', (form) => {
  const lock = (...args) => formsOf(lib)[form]('lock', ...args);
  let directory, path;
  beforeEach(() => void (path = `${(directory = scratch())}/app.lock`));

  test.each(['release', 'releaseSync', Symbol.dispose, Symbol.asyncDispose])(
    'it excludes others until %p, which removes the file, and then does nothing',
    async (end) => {
      const held = await lock(path);
      expect([held.path, fs.fstatSync(held.fd).isFile(), await outcome(lock(path))]).toEqual([
        path,
        true,
        'EAGAIN',
      ]);
      await held[end]();
      expect(list(directory)).toEqual([]);
      const next = await lock(path);
      await held[end]();
      expect([tryLock(path), list(directory)]).toEqual(['EAGAIN', ['app.lock']]);
      await next.release();
    },
  );

  test('a file that was there, or that has been written to, stays', async () => {
    fs.writeFileSync(path, '');
    await (await lock(path)).release();
    const held = await lock(`${directory}/data`);
    fs.writeSync(held.fd, 'mine');
    await held.release();
    fs.chmodSync(`${directory}/data`, 0o444);
    await (await lock(`${directory}/data`)).release();
    expect([list(directory), fs.readFileSync(`${directory}/data`, 'utf8')]).toEqual([
      ['app.lock', 'data'],
      'mine',
    ]);
  });

  test('it waits as long as it is told to', async () => {
    const held = await lock(path);
    const start = performance.now();
    expect(await outcome(lock(path, { wait: 60 }))).toBe('EAGAIN');
    expect(performance.now() - start).toBeGreaterThanOrEqual(59);
    await held.release();
  });

  test('a holder that is killed is followed', async () => {
    const child = await other(path, 'lib.lockSync(path)');
    expect(tryLock(path)).toBe('EAGAIN');
    const exit = once(child, 'exit');
    child.kill('SIGKILL');
    await (await lock(path, { wait: Infinity })).release();
    expect((await exit)[0]).not.toBe(0);
  });

  test.each([
    ['missing/f', undefined, 'ENOENT'],
    ['d', undefined, 'EISDIR'],
    ['f/', undefined, 'EISDIR'],
    ['f', { wait: -1 }, 'ERR_OUT_OF_RANGE'],
    ['f', { wait: NaN }, 'ERR_OUT_OF_RANGE'],
    ['f', { wait: '5' }, 'ERR_INVALID_ARG_TYPE'],
    ['f', 5000, 'ERR_INVALID_ARG_TYPE'],
    ['f', { signal: AbortSignal.abort() }, form === 'sync' ? 'ERR_INVALID_ARG_VALUE' : 'ABORT_ERR'],
  ])('%s with %p is %s, and creates nothing', async (name, options, code) => {
    build(directory, ['d/']);
    expect([await outcome(lock(`${directory}/${name}`, options)), list(directory)]).toEqual([
      code,
      ['d/'],
    ]);
  });

  needs('unix')('it follows no link, and opens no FIFO', async () => {
    build(directory, ['dangling => new', 'f', 'link => f']);
    require('node:child_process').execFileSync('mkfifo', [`${directory}/fifo`]);
    const codes = await Promise.all(
      ['dangling', 'link', 'fifo'].map((name) => outcome(lock(`${directory}/${name}`))),
    );
    expect([codes, fs.existsSync(`${directory}/new`)]).toEqual([
      ['ELOOP', 'ELOOP', 'EINVAL'],
      false,
    ]);
  });

  needs('unix').each([
    [false, 'EDEADLK', ['app.lock']],
    [true, 'EDEADLK', ['app.lock']],
    [false, 'EDEADLK', ['app.lock/']],
    [false, 'ENOENT', []],
    [true, 'ENOENT', []],
  ])(
    'the holder learns that the name was lost; it was there before: %s; %s',
    async (wasThere, code, now) => {
      if (wasThere) fs.writeFileSync(path, '');
      const held = await lock(path);
      fs.renameSync(path, `${directory}/old`);
      build(directory, now);
      expect([await outcome(held.release()), await outcome(held.release())]).toEqual([code, 'ok']);
      expect([tryLock(`${directory}/old`), list(directory)]).toEqual(['ok', [...now, 'old']]);
    },
  );
});

test.each(NAMES)('a name with %s', async (_, name) => {
  const directory = scratch();
  const held = await lib.promises.lock(join(directory, name));
  expect([held.path, tryLock(held.path)]).toEqual([join(directory, name), 'EAGAIN']);
  await held.release();
  expect(list(directory)).toEqual([]);
});

test('waiters get the lock one at a time, and an abort ends a wait', async () => {
  const path = `${scratch()}/lock`;
  const first = await lib.promises.lock(path);
  const controller = new AbortController();
  const aborted = outcome(lib.promises.lock(path, { wait: Infinity, signal: controller.signal }));
  let [inside, most] = [0, 0];
  const turns = Array.from({ length: 20 }, async () => {
    const held = await lib.promises.lock(path, { wait: Infinity });
    most = Math.max(most, ++inside);
    await sleep(1);
    inside--;
    await held.release();
  });
  // Far more wait than the pool has threads.
  await fs.promises.stat('.');
  controller.abort();
  expect(await aborted).toBe('ABORT_ERR');
  await Promise.all([first.release(), ...turns]);
  expect(most).toBe(1);
});

needs('plainBuild')('it ends with its worker, and a worker that waits can be ended', async () => {
  const workerData = `${scratch()}/lock`;
  const start = async (script) => {
    const source = `const lib = require(${entry}), { parentPort, workerData } = require('node:worker_threads'); ${script}`;
    const worker = new Worker(source, { eval: true, workerData });
    await once(worker, 'message');
    return worker;
  };
  const holder = await start(
    'lib.lockSync(workerData); parentPort.postMessage(0); setInterval(() => {}, 1000)',
  );
  for (const call of ['lockSync', 'promises.lock']) {
    const waiter = await start(
      `parentPort.postMessage(0); lib.${call}(workerData, { wait: Infinity })`,
    );
    // A blocked thread cannot signal. This wait gives it the time to start polling too.
    expect(await outcome(lib.promises.lock(workerData, { wait: 20 }))).toBe('EAGAIN');
    await waiter.terminate();
  }
  expect(tryLock(workerData)).toBe('EAGAIN');
  await holder.terminate();
  expect(tryLock(workerData)).toBe('ok');
});

needs('windows')('what cannot work on Windows is ENOSYS', async () => {
  const directory = scratch(['f']);
  const calls = [
    lib.promises.tempDir(`${directory}/job-`),
    lib.promises.emptyDir(directory, { skipLocked: true }),
  ];
  expect([await Promise.all(calls.map(outcome)), list(directory)]).toEqual([
    ['ENOSYS', 'ENOSYS'],
    ['f'],
  ]);
});
