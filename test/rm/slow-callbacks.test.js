// A `keep` or an `onRemove` that is slow, or never answers.
'use strict';
const { inChild, spawnChild } = require('../support/process/child');
const { bush, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');

// A small tree stays on the pool, and a large one has threads of its own by the time it waits.
describe.each([
  ['a small tree', [1, 1, 2], 2],
  ['a large tree', [3, 5, 8], 900],
])('%s', (_, shape, after) => {
  /** In the child, `stalling(action)` is a keep that does that from some entry on. */
  async function run(body, start = inChild) {
    const directory = fastScratch();
    const { files, directories } = bush(`${directory}/t`, ...shape);
    const source = `async (kit) => {
      const approved = [];
      const stalling = (action) => (entry) =>
        approved.length < ${after} ? !approved.push(entry.path) : action(entry);
      const before = kit.list('t');
      await kit.lib.promises.rm('missing', { force: true });
      const descriptors = kit.countDescriptors();
      const value = await (${body})({ ...kit, stalling });
      const left = new Set(kit.fs.existsSync('t') ? kit.list('t') : []);
      const unjudged = before.filter((n) => !left.has(n) && !approved.includes(n.replace(/\\/$/, '')));
      return { value, unjudged: unjudged.length, leaked: kit.countDescriptors() - descriptors };
    }`;
    return { result: await start(directory, source), directory, total: files + directories };
  }

  test('an abort does not wait for a verdict, and a late one removes nothing', async () => {
    const { result, directory } = await run(async ({ lib, list, outcome, stalling, until }) => {
      const [controller, late] = [new AbortController(), []];
      const keep = stalling(() => new Promise((resolve) => late.push(resolve)));
      const call = outcome(lib.promises.emptyDir('t', { keep, signal: controller.signal }));
      await until(() => late.length > 0);
      controller.abort();
      const atEnd = [await call, list('t')];
      for (const resolve of late) resolve(false);
      // Any work that the late verdicts have started is ahead of this call in the queue.
      await lib.promises.rm('missing', { force: true });
      return atEnd;
    });
    const afterExit = list(`${directory}/t`);
    expect(result).toEqual({ value: ['ABORT_ERR', afterExit], unjudged: 0, leaked: 0 });
  });

  test('a verdict that is rejected stops the call', async () => {
    const { result } = await run(({ lib, outcome, sleep, stalling }) => {
      const keep = stalling(() => sleep(30).then(() => Promise.reject({ code: 'MINE' })));
      return outcome(lib.promises.emptyDir('t', { keep }));
    });
    expect(result).toEqual({ value: 'MINE', unjudged: 0, leaked: 0 });
  });

  test('a verdict may call the package, and close the Root', async () => {
    const { result } = await run(async ({ fill, lib, stalling }) => {
      const root = lib.openRootSync('t');
      const inner = (name) => (fill(name, 1), name);
      let count = 0;
      const keep = stalling(async () => {
        lib.rmSync(inner(`s${count++}`), { recursive: true, keep: () => false });
        await lib.promises.rm(inner(`a${count++}`), { recursive: true, keep: async () => false });
        await root.close();
        return true;
      });
      await root.empty({ keep });
      return count > 0;
    });
    expect(result).toEqual({ value: true, unjudged: 0, leaked: 0 });
  });

  test('from outside, close() waits for the verdicts too', async () => {
    const { result } = await run(async ({ lib, sleep, stalling }) => {
      const root = lib.openRootSync('t');
      let isOver = false;
      root.empty({ keep: stalling(() => sleep(5, true)) }).then(() => (isOver = true));
      await root.close();
      return isOver;
    });
    expect(result).toEqual({ value: true, unjudged: 0, leaked: 0 });
  });

  test('a worker can end while a verdict is pending or being made', async () => {
    const { result, directory, total } = await run(async ({ inWorker }) => {
      function wait({ lib }, isSync) {
        let count = 0;
        function keep() {
          if (++count < 3) return 'self';
          require('node:worker_threads').parentPort.postMessage('waiting');
          while (isSync);
          return new Promise(() => {});
        }
        (isSync ? lib.emptyDirSync : lib.promises.emptyDir)('t', { keep, makeWritable: true });
      }
      for (const isSync of [false, true]) {
        const worker = inWorker(wait, isSync);
        await require('node:events').once(worker, 'message');
        await worker.terminate();
      }
    });
    expect([result.unjudged, list(directory).length]).toEqual([0, total]);
  });

  test.each(['promises.emptyDir', 'emptyDirSync'])(
    'a verdict of %s can end the process',
    async (call) => {
      const body = `({ lib, stalling }) => lib.${call}('t', { keep: stalling(() => process.exit(7)) })`;
      const { result, directory, total } = await run(body, spawnChild);
      expect([result.status, result.stderr]).toEqual([7, '']);
      expect(list(directory).length).toBeGreaterThanOrEqual(total - after);
    },
  );
});

needs('proc')('calls that wait for verdicts hold up no other, under ulimit -n 64', async () => {
  const directory = fastScratch();
  const { threads, judged } = await inChild(
    directory,
    async ({ bush, countThreads, fallenTo, lib, until }) => {
      const names = Array.from({ length: 100 }, (_, index) => `p${index}/t`);
      const built = names.map((name, index) =>
        bush(name, index % 25 ? 1 : 3, index % 25 ? 1 : 4, 6),
      );
      bush('other', 2, 8);
      await lib.promises.rm('missing', { force: true });
      const before = countThreads();
      let release;
      const released = new Promise((resolve) => (release = resolve));
      const waiting = new Set();
      let judged = -built.reduce((sum, { files, directories }) => sum + files + directories, 0);
      const calls = names.map((name, index) => {
        let count = 0;
        function keep({ name }) {
          judged++;
          const stays = name === 'f0';
          if (++count < (index % 25 ? 9 : 400)) return stays;
          waiting.add(index);
          return released.then(() => stays);
        }
        return lib.promises.rm(name, { recursive: true, keep });
      });
      await until(() => waiting.size === names.length);
      await lib.promises.rm('other', { recursive: true });
      const threads = await fallenTo(2, () => countThreads() - before);
      release();
      await Promise.all(calls);
      return { threads, judged };
    },
    { descriptorLimit: 64 },
  );
  expect([threads < 3, judged]).toEqual([true, 0]);
  expect(list(directory).filter((name) => !/(\/|f0)$/.test(name))).toEqual([]);
});

test('a slow onRemove slows the removal', async () => {
  const ahead = await inChild(fastScratch(), async ({ fill, fs, lib, spin }) => {
    fill('t', 20_000);
    let [reported, ahead] = [0, 0];
    function onRemove() {
      if (reported++ % 4000 !== 0) return;
      spin(50_000);
      ahead = Math.max(ahead, 20_000 - fs.readdirSync('t').length - reported);
    }
    await lib.promises.emptyDir('t', { onRemove });
    return reported === 20_000 && ahead;
  });
  expect(ahead).toBeGreaterThan(0);
  expect(ahead).toBeLessThan(2100);
});
