// The funlinkat emulation beside other people's locks. Python takes them, since Node cannot.
'use strict';
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { withoutCreation } = require('../support/system');
const { list } = require('../support/inputs/tree');

const env = { UNLINKAT_EMULATE: 'funlinkat' };

/**
 * Runs `body` in a child while a stranger holds flock on locked/, until the file `release` appears.
 */
async function whileLocked(body, options) {
  const directory = fastScratch(['locked/', 'locked/f', 'free/', 'free/f']);
  const script = `
import fcntl, os, time
fcntl.flock(os.open('locked', os.O_RDONLY), fcntl.LOCK_SH)
print(flush=True)
while not os.path.exists('release'): time.sleep(0.005)`;
  const stranger = spawn('python3', ['-c', script], { cwd: directory });
  await once(stranger.stdout, 'data');
  try {
    return {
      value: await inChild(directory, body, { env, ...options }),
      left: list(`${directory}/locked`),
    };
  } finally {
    stranger.kill();
  }
}

test('a sync call goes on without the lock after a second', async () => {
  const { value, left } = await whileLocked(({ fs, lib }) => {
    const start = Date.now();
    lib.funlinkatSync(lib.AT_FDCWD, 'locked/f', fs.openSync('locked/f', 'r'));
    return Date.now() - start;
  });
  expect(value).toBeGreaterThanOrEqual(990);
  expect(left).toEqual([]);
});

test.each(['sync', 'promise'])(
  'after a timeout, %s calls wait no more, until one has had the lock',
  async (form) => {
    const { value } = await whileLocked(
      async ({ formsOf, fs, lib, outcomeSync, until }, form) => {
        const fd = fs.openSync('locked/f', 'r');
        async function hasWaited() {
          fs.linkSync('locked/f', 'locked/g');
          const start = Date.now();
          await formsOf(lib)[form]('funlinkat', lib.AT_FDCWD, 'locked/g', fd);
          return Date.now() - start >= 990;
        }
        const waits = [await hasWaited(), await hasWaited(), await hasWaited()];
        fs.writeFileSync('release', '');
        const sweep = { recursive: true, skipLocked: true, dryRun: true };
        let isFree = false;
        await until(() => {
          outcomeSync(() => lib.rmSync('locked', { ...sweep, onRemove: () => (isFree = true) }));
          return isFree;
        });
        waits.push(await hasWaited());

        const script = `import fcntl, os, sys
fcntl.flock(os.open('locked', os.O_RDONLY), fcntl.LOCK_SH)
print(flush=True)
sys.stdin.read()`;
        const next = require('node:child_process').spawn('python3', ['-c', script]);
        await require('node:events').once(next.stdout, 'data');
        waits.push(await hasWaited());
        next.stdin.end();
        return waits;
      },
      { data: form },
    );
    expect(value).toEqual([true, false, false, false, true]);
  },
);

test.each(['1', '4'])(
  'a thousand calls share one wait, and stall nothing in a pool of %s',
  async (pool) => {
    const { value, left } = await whileLocked(
      async ({ fs, lib, outcome, tally }) => {
        const { AT_FDCWD, funlinkat, unlink } = lib.promises;
        const [held, other] = ['locked/f', 'free/f'].map((name) => fs.openSync(name, 'r'));
        const names = Array.from({ length: 1000 }, (_, index) => `locked/${index}`);
        for (const name of names) fs.linkSync('locked/f', name);

        const calls = names.map((name) => outcome(funlinkat(AT_FDCWD, name, held)));
        calls.push(outcome(funlinkat(AT_FDCWD, 'locked/0', other)).then((code) => code !== 'ok'));
        // These are queued behind all the calls that wait.
        await funlinkat(AT_FDCWD, 'free/f', other);
        await unlink('locked/f');
        const stillWaiting = (await fs.promises.readdir('locked')).length;
        return { stillWaiting, results: tally(await Promise.all(calls)) };
      },
      // A second for each call would outlast the child, and a descriptor for each would not fit.
      { descriptorLimit: 64, env: { ...env, UV_THREADPOOL_SIZE: pool } },
    );
    expect(value).toEqual({ stillWaiting: 1000, results: { ok: 1000, true: 1 } });
    expect(left).toEqual([]);
  },
);

test('a waiting call stays in its directory through a chdir, and compares once it has the lock', async () => {
  const { value, left } = await whileLocked(
    async ({ fs, lib, outcome }) => {
      process.chdir('locked');
      const call = outcome(lib.promises.funlinkat(lib.AT_FDCWD, 'f', fs.openSync('f', 'r')));
      // The pool has one thread, so by the end of a later call this one has found the lock taken.
      await outcome(lib.promises.unlink('missing'));
      process.chdir('..');
      fs.renameSync('locked/f', 'f');
      fs.renameSync('free/f', 'locked/f');
      fs.writeFileSync('release', '');
      return [await call, fs.existsSync('f')];
    },
    { env: { ...env, UV_THREADPOOL_SIZE: '1' } },
  );
  expect([value, left]).toEqual([['EDEADLK', true], ['f']]);
});

test("the caller's POSIX lock survives a call", async () => {
  const directory = fastScratch(['f', 'g == f', 'h == f', 'probe == f', 'other']);
  // The lock belongs to the process, so Python takes it and then becomes Node.
  const launcher = [
    'python3',
    '-c',
    `
import fcntl, os, sys
with open('f', 'w') as file: os.dup2(file.fileno(), 9)
fcntl.lockf(9, fcntl.LOCK_EX)
os.execvp(sys.argv[1], sys.argv[1:])`,
  ];
  const locked = await inChild(
    directory,
    async ({ fs, lib, outcome, succeeds }) => {
      const probe = "import fcntl; fcntl.lockf(open('probe', 'w'), fcntl.LOCK_EX | fcntl.LOCK_NB)";
      const isLocked = () => !succeeds(['python3', '-c', probe]);
      lib.funlinkatSync(lib.AT_FDCWD, 'f', 9);
      await lib.promises.funlinkat(lib.AT_FDCWD, 'g', 9);
      await lib.openRootSync('.').funlink('h', 9);
      await outcome(lib.promises.funlinkat(lib.AT_FDCWD, 'other', 9));
      await outcome(lib.promises.unlinkat(9, 'other'));
      const afterCalls = isLocked();
      fs.closeSync(fs.openSync('probe', 'r'));
      return { afterCalls, afterClosingAnyDescriptor: isLocked() };
    },
    { env, launcher },
  );
  expect(locked).toEqual({ afterCalls: true, afterClosingAnyDescriptor: false });
});

needs('faults')('calls in one directory take turns at its lock', async () => {
  const calls = await inChild(
    fastScratch(['f']),
    async ({ breakpoint, fs, inject, lib, outcome, system, tally, trace }) => {
      const renaming = breakpoint(system.host === 'freebsd' ? 'rename@1' : 'renameat2@1');
      inject(renaming.rule);
      const fd = fs.openSync('f', 'r');
      const names = Array.from({ length: 2000 }, (_, index) => `${index}`);
      for (const name of names) fs.linkSync('f', name);
      const remove = (name) => lib.promises.funlinkat(lib.AT_FDCWD, name, fd);
      async function removeAll() {
        const removals = Promise.all(names.map(remove));
        // The first keeps the lock until a call that is queued behind all the others has ended.
        await renaming.reached();
        await outcome(lib.promises.unlink('missing'));
        renaming.resume();
        await removals;
      }
      return tally(await trace(removeAll));
    },
    { env, faults: true },
  );
  // Each takes the lock and gives it back, and may find it busy once or twice.
  expect(calls.flock).toBeGreaterThanOrEqual(2 * 2000);
  expect(calls.flock).toBeLessThan(4 * 2000);
});

needs('landlock')(
  'with the right to remove but not to create, the file goes in place',
  async () => {
    const directory = fastScratch(['f', 'other']);
    const results = await inChild(
      directory,
      ({ fs, lib, outcomeSync }) => {
        const fd = fs.openSync('f', 'r');
        const remove = (name) => outcomeSync(() => lib.funlinkatSync(lib.AT_FDCWD, name, fd));
        return [outcomeSync(() => fs.renameSync('f', 'g')), remove('other'), remove('f')];
      },
      { launcher: withoutCreation },
    );
    expect([results, list(directory)]).toEqual([['EACCES', 'EDEADLK', 'ok'], ['other']]);
  },
);

// A server can give the number of a deleted directory to a new one, while calls wait for both.
needs(
  'faults',
  'linuxHost',
  'freshInodes',
  'flockCommand',
)('waiting calls keep to their own directories, though these have one inode number', async () => {
  const directory = fastScratch(['a/', 'b/', 'f']);
  const outcomes = await inChild(
    directory,
    ({ fs, lib, outcome }) => {
      for (const name of ['a', 'b']) {
        fs.linkSync('f', `${name}/${name}`);
        // The lock belongs to the open file, so it outlasts flock(1).
        const stdio = ['ignore', 'ignore', 'inherit', fs.openSync(name, 'r')];
        require('node:child_process').execFileSync('flock', ['--shared', '3'], { stdio });
      }
      const fd = fs.openSync('f', 'r');
      const remove = (path) => outcome(lib.promises.funlinkat(lib.AT_FDCWD, path, fd));
      return Promise.all(['a/a', 'b/b'].map(remove));
    },
    { faults: true, env: { ...env, FAULTS_SAME_INODE: '1' } },
  );
  expect(outcomes).toEqual(['ok', 'ok']);
  expect(list(directory)).toEqual(['a/', 'b/', 'f']);
});
