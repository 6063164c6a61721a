// Calls share a queue and are delivered in groups. Callers must not be able to tell.
'use strict';
const { AsyncLocalStorage } = require('node:async_hooks');
const fs = require('node:fs');
const lib = require('unlinkat');
const { inChild, spawnChild } = require('../support/process/child');
const { outcome } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { fill, list } = require('../support/inputs/tree');

test('each call has its own result and its own async context', async () => {
  const directory = fastScratch();
  const storage = new AsyncLocalStorage();
  const paths = fill(directory, 5000).map((file, index) => (index % 3 ? file : `${file}-missing`));
  const seen = await Promise.all(
    paths.map((path, index) =>
      storage.run(index, () => {
        const report = (error) => [storage.getStore(), error?.path];
        if (index % 2) return lib.promises.unlink(path).then(report, report);
        return new Promise((resolve) => lib.unlink(path, (error) => resolve(report(error))));
      }),
    ),
  );
  expect(seen).toEqual(paths.map((path, index) => [index, index % 3 ? undefined : path]));
  expect(list(directory)).toHaveLength(1667);
});

test('a callback that throws is an uncaught exception, and loses no other callback', async () => {
  const counts = await inChild(fastScratch(), ({ fill, lib }) => {
    const counts = { called: 0, uncaught: 0 };
    process.on('uncaughtException', () => counts.uncaught++);
    for (const file of fill('.', 300)) {
      lib.unlink(file, () => {
        if (++counts.called % 3 === 0) throw counts.called % 2 ? new Error('mine') : undefined;
      });
    }
    return counts;
  });
  expect(counts).toEqual({ called: 300, uncaught: 100 });

  const unhandled = await spawnChild(scratch(), ({ lib }) =>
    lib.unlink('missing', () => {
      throw new Error('from the callback');
    }),
  );
  expect(unhandled).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('from the callback'),
  });
});

needs('faults').each([0, 150, 300])(
  'a stuck unlink at position %i holds up no other',
  async (position) => {
    const finished = await inChild(
      fastScratch(['slow']),
      async ({ fill, fs, inject, lib }, position) => {
        // It stays stuck until every other call has been delivered.
        inject('unlink:slow@1=sh while [ ! -e release ]; do sleep 0.01; done');
        const calls = fill('.', 300).toSpliced(position, 0, 'slow').map(lib.promises.unlink);
        await Promise.all(calls.toSpliced(position, 1));
        await lib.promises.unlink(fill('.', 1)[0]);
        const others = fs.readdirSync('.');
        fs.writeFileSync('release', '');
        await calls[position];
        return [others, fs.readdirSync('.')];
      },
      { faults: true, data: position },
    );
    expect(finished).toEqual([['slow'], ['release']]);
  },
);

needs('faults').each(['1', '3', '4'])(
  'results are delivered though every call after them is stuck, in a pool of %s',
  async (size) => {
    const left = await inChild(
      fastScratch(['stuck/']),
      async ({ blockPool, fill, fs, inject, lib }) => {
        const files = [...fill('.', 100), ...fill('stuck', 30)];
        inject('unlink:stuck@1+=sh while [ ! -e release ]; do sleep 0.01; done');
        // So that a failure leaves nothing stuck.
        const patience = setTimeout(() => fs.writeFileSync('release', ''), 10_000);
        const release = await blockPool();
        const calls = files.map(lib.promises.unlink);
        const released = release();
        await Promise.all(calls.slice(0, 100));
        const left = fs.readdirSync('stuck').length;
        fs.writeFileSync('release', '');
        clearTimeout(patience);
        await Promise.all([...calls, released]);
        return left;
      },
      { faults: true, env: { UV_THREADPOOL_SIZE: size } },
    );
    expect(left).toBe(30);
  },
);

needs('faults').each([
  ['1', 0],
  ['2', 0],
  ['4', 0],
  ['4', 1],
])('other fs work gets a thread in a pool of %s, with %i threads stuck', async (size, stuck) => {
  const left = await inChild(
    fastScratch(),
    async ({ blockPool, fill, fs, inject, lib }, stuck) => {
      const release = await blockPool(stuck);
      inject('unlink@1+=sleep 10');
      for (const file of fill('.', 150)) lib.unlink(file, () => {});
      await fs.promises.stat('.');
      const left = fs.readdirSync('.').length;
      await release();
      return left;
    },
    { faults: true, data: stuck, env: { UV_THREADPOOL_SIZE: size } },
  );
  expect(left).toBeGreaterThan(30);
});

needs('faults')('so it does if UV_THREADPOOL_SIZE is set after the pool has started', async () => {
  const doneMeanwhile = await inChild(
    fastScratch(),
    async ({ fill, fs, inject, lib, until }) => {
      await fs.promises.stat('.');
      process.env.UV_THREADPOOL_SIZE = '64';
      const files = fill('.', 600);
      inject('unlink@1+=sleep 5');
      const countLeft = () => fs.readdirSync('.').length;
      const calls = files.map(lib.promises.unlink);
      const before = await until(() => countLeft() < 590 && countLeft());
      await fs.promises.stat('.');
      const after = countLeft();
      await Promise.all(calls);
      return before - after;
    },
    { faults: true, env: { UV_THREADPOOL_SIZE: '4' } },
  );
  // The slow unlinks are the clock: four threads would finish 80 of them in 100 ms.
  expect(doneMeanwhile).toBeLessThan(80);
});

test('calls make progress while the JavaScript thread is busy', async () => {
  const left = await inChild(fastScratch(), ({ fill, fs, lib }) => {
    for (const file of fill('.', 20_000)) lib.unlink(file, () => {});
    const deadline = Date.now() + 30_000;
    while (fs.readdirSync('.').length > 0 && Date.now() < deadline);
    return fs.readdirSync('.').length;
  });
  expect(left).toBe(0);
});

test('the event loop runs between results that come one after another', async () => {
  const iterations = await inChild(fastScratch(), async ({ fill, fs, lib }) => {
    let iterations = 0;
    const count = () => setImmediate(() => (iterations++, count())).unref();
    count();
    for (const file of fill('.', 200)) {
      const call = lib.promises.unlink(file);
      while (fs.existsSync(file));
      await call;
    }
    return iterations;
  });
  expect(iterations).toBeGreaterThanOrEqual(90);
});

test('fake timers change nothing', async () => {
  const directory = scratch(['f', 'g']);
  jest.useFakeTimers();
  try {
    await lib.promises.unlink(`${directory}/f`);
    await new Promise((resolve) => lib.unlink(`${directory}/g`, resolve));
    expect(await outcome(lib.promises.unlink(`${directory}/f`))).toBe('ENOENT');
  } finally {
    jest.useRealTimers();
  }
  expect(list(directory)).toEqual([]);
});

test('the work is off the main thread, and its arguments are copied at the call', async () => {
  const directory = scratch(['a', 'b']);
  const seen = await inChild(directory, async ({ blockPool, fs, lib, sleep }) => {
    const release = await blockPool();
    const path = Buffer.from('a');
    const calls = [lib.promises.unlink(path)];
    path.write('x');
    calls.push(lib.promises.unlink(path).catch((error) => error.path));
    path.write('b');
    // No later call can serve as a barrier here, since it would need the blocked pool too.
    await sleep(20);
    const stillThere = fs.existsSync('a');
    await release();
    return [stillThere, (await Promise.all(calls))[1]];
  });
  expect(seen).toEqual([true, 'x']);
  expect(list(directory)).toEqual(['b']);
});

test('pending work keeps the process alive, and nothing else does', async () => {
  const directory = fastScratch();
  const counts = await inChild(directory, async ({ fill, lib }) => {
    await lib.promises.unlink(fill('.', 1)[0]);
    const counts = { called: 0 };
    for (const file of fill('.', 3000)) lib.unlink(file, () => counts.called++);
    return counts;
  });
  expect(counts).toEqual({ called: 3000 });
  expect(fs.readdirSync(directory)).toEqual([]);
});

describe('a descriptor that is closed while its call waits', () => {
  const TREE = ['mine/', 'mine/f', 'other/', 'other/f'];

  test('is EBADF when its number means something else', async () => {
    const directory = scratch(TREE);
    const results = await inChild(directory, async ({ blockPool, fs, lib, outcome }) => {
      const { AT_FDCWD, AT_RESOLVE_BENEATH, funlinkat, unlinkat } = lib.promises;
      const release = await blockPool();
      const [dfd, fd] = ['mine', 'mine/f'].map((name) => fs.openSync(name, 'r'));
      const calls = [
        unlinkat(dfd, 'f'),
        unlinkat(dfd, './f', AT_RESOLVE_BENEATH),
        funlinkat(AT_FDCWD, 'other/f', fd),
      ].map(outcome);
      const reuse = (number, name) => {
        fs.closeSync(number);
        while (fs.openSync(name, 'r') !== number);
      };
      reuse(dfd, 'other');
      reuse(fd, 'other/f');
      await release();
      return Promise.all(calls);
    });
    expect(results).toEqual(['EBADF', 'EBADF', 'EBADF']);
    expect(list(directory)).toEqual(TREE);
  });

  test('cannot happen to a FileHandle that the caller merely drops', async () => {
    const directory = scratch([...TREE, 'mine/g']);
    await inChild(directory, async ({ blockPool, collectGarbage, fs, lib }) => {
      const handles = await Promise.all(['mine', 'mine', 'mine/g'].map((n) => fs.promises.open(n)));
      const release = await blockPool();
      const calls = [
        lib.promises.unlinkat(handles.shift(), 'f'),
        require('node:util').promisify(lib.funlinkat)(handles.shift(), 'g', handles.shift()),
      ];
      await collectGarbage();
      for (let count = 0; count < 3; count++) fs.openSync('other', 'r');
      await release();
      await Promise.all(calls);
      // Node 25 and later make it an error for a FileHandle to be collected.
      setImmediate(process.exit);
    });
    expect(list(directory)).toEqual(['mine/', 'other/', 'other/f']);
  });
});

describe('callbacks, beside those of node:fs', () => {
  const besideFs = (body) =>
    Promise.all(['fs', 'lib'].map((data) => inChild(fastScratch(), body, { data })));

  test("each one's tick and microtask run before the next", async () => {
    const [theirs, ours] = await besideFs((kit, which) => {
      const events = [];
      const files = kit.fill('.', 300);
      files.forEach((file, index) =>
        kit[which][index % 2 ? 'rm' : 'unlink'](file, () => {
          events.push('callback');
          queueMicrotask(() => events.push('microtask'));
          process.nextTick(() => events.push('tick'));
        }),
      );
      // Block this thread until the unlinks are done, so that their results are delivered together.
      while (files.some((file, index) => index % 2 === 0 && kit.fs.existsSync(file)));
      return events;
    });
    expect([ours.length, ours]).toEqual([900, theirs]);
  });

  test('an exception is uncaught in the context of its own call', async () => {
    const [theirs, ours] = await besideFs((kit, which) => {
      const storage = new (require('node:async_hooks').AsyncLocalStorage)();
      const seen = [];
      process.on('uncaughtException', ({ index }) => (seen[index] = storage.getStore()));
      kit.fill('.', 100).forEach((file, index) =>
        storage.run(index, () =>
          kit[which].unlink(file, () => {
            throw Object.assign(new Error(), { index });
          }),
        ),
      );
      return seen;
    });
    expect([ours, theirs]).toEqual(Array(2).fill([...Array(100).keys()]));
  });
});

test('timers that were mocked before the load change nothing', async () => {
  const codes = await inChild(
    scratch(['f']),
    ({ outcome }, entry) => {
      require('node:test').mock.timers.enable();
      for (const file of Object.keys(require.cache)) delete require.cache[file];
      const lib = require(entry);
      const root = lib.openRootSync('.');
      root.closeSync();
      const calls = [lib.promises.rm('f', { signal: AbortSignal.abort() }), root.unlink('f')];
      return Promise.all(calls.map(outcome));
    },
    { data: require.resolve('unlinkat') },
  );
  expect(codes).toEqual(['ABORT_ERR', 'EBADF']);
});
