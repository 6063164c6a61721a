// Most of these tests need Linux's host files, since only they bypass the kernel's FUSE cache.
'use strict';
const { onFuse } = require('../support/process/fuse');
const { needs } = require('../support/run/needs');
const { report, size } = require('../support/run/size');
const { expectConfined, expectHolding, expectProtected } = require('./verdicts');

const trials = require.resolve('./two-clients');

async function allTrials(kind) {
  const data = { trials, rounds: size(12, 2000) };
  return report(
    await onFuse(kind, (_, { trials, rounds }) => require(trials).allTrials(rounds), { data }),
  );
}

for (const kind of ['bindfs', 'gocryptfs']) {
  needs(kind, 'linuxHost')(`${kind}: another client's replacement stays`, async () => {
    const counts = await allTrials(kind);
    expectProtected(counts);
    expectConfined(counts);
    expectHolding(counts, false);
  });
}

needs('sshfs', 'linuxHost')(
  'sshfs: a replacement is detected by its size or date alone',
  async () => {
    const counts = await allTrials('sshfs');
    const { replaced, replacedOld, notReplaced, judged, root } = counts;
    expectHolding(counts, false);
    expect([replacedOld, notReplaced]).toEqual([{ EDEADLK: 30 }, { ok: 6 }]);
    // What the manual lists as limits.
    expect(replaced.destroyed).toBeGreaterThan(0);
    expect(judged.destroyed).toBeGreaterThan(0);
    expect(root.escaped).toBeGreaterThan(0);
  },
);

needs('mergerfs', 'linuxHost')(
  'a server that derives numbers from names is not refused',
  async () => {
    const counts = await allTrials('mergerfs');
    expect(counts.notReplaced).toEqual({ ok: 6 });
    expectConfined(counts);
    expectHolding(counts, false);
  },
);

/** In a child: funlinkat, while `client` exchanges the name with another before up to three steps. */
async function underExchanges({ fs, inject, lib, outcomeSync, tally, trace }, client) {
  const LOOKUPS = /^(lstat|link|rename|renameat2|unlink)$/;
  const outcomes = [];
  async function visit(steps) {
    const folder = `d${outcomes.length}`;
    fs.mkdirSync(`ours/${folder}`);
    // The sizes differ, since sshfs shows nothing else.
    for (const name of ['f', 'other']) fs.writeFileSync(`ours/${folder}/${name}`, name);
    const [held, other] = ['f', 'other'].map((name) => fs.statSync(`theirs/${folder}/${name}`).ino);
    const fd = fs.openSync(`ours/${folder}/f`, 'r');
    // Not every FUSE server has RENAME_EXCHANGE.
    const at = `${client}/${folder}`;
    const renames = [`${at}/f ${at}/t`, `${at}/other ${at}/f`, `${at}/t ${at}/other`];
    inject(...steps.flatMap((step) => renames.map((paths) => `*@${step}=replace ${paths}`)));
    let code;
    const calls = await trace(() => {
      code = outcomeSync(() => lib.funlinkatSync(lib.AT_FDCWD, `ours/${folder}/f`, fd));
    });
    const left = fs
      .readdirSync(`theirs/${folder}`)
      .filter((name) => !name.startsWith('.fuse_hidden'))
      .map((name) => fs.statSync(`theirs/${folder}/${name}`, { throwIfNoEntry: false })?.ino);
    fs.closeSync(fd);
    const isMisreported = left.includes(held) === (code === 'ok');
    outcomes.push(!left.includes(other) ? 'destroyed' : isMisreported ? 'misreported' : code);
    if (steps.length === 3) return;
    for (let step = (steps.at(-1) ?? 0) + 1; step <= calls.length; step++) {
      if (LOOKUPS.test(calls[step - 1])) await visit([...steps, step]);
    }
  }
  await visit([]);
  return tally(outcomes);
}

for (const [kind, client] of [
  ['bindfs', 'ours'],
  ['bindfs', 'theirs'],
  ['gocryptfs', 'ours'],
  ['gocryptfs', 'theirs'],
  ['mergerfs', 'ours'],
  ['sshfs', 'ours'],
]) {
  const who = client === 'ours' ? 'a process on this machine' : 'another client';
  needs(
    kind,
    'faults',
    'linuxHost',
  )(`${kind}: ${who} exchanges the name at any step`, async () => {
    const counts = report(await onFuse(kind, underExchanges, { faults: true, data: client }));
    expect(Object.keys(counts).sort()).toEqual(['EDEADLK', 'ok']);
  });
}

needs('mergerfs', 'linuxHost')(
  'mergerfs: a directory that has taken the name, and with it the inode number, stays',
  async () => {
    const codes = await onFuse('mergerfs', ({ fs, lib, outcomeSync }) => {
      const remove = (fd) =>
        outcomeSync(() => lib.funlinkatSync(lib.AT_FDCWD, 'ours/d', fd, lib.AT_REMOVEDIR));
      fs.mkdirSync('ours/d');
      const first = fs.openSync('ours/d', 'r');
      fs.renameSync('ours/d', 'ours/old');
      fs.mkdirSync('ours/d');
      return [remove(first), remove(fs.openSync('ours/d', 'r'))];
    });
    expect(codes).toEqual(['EDEADLK', 'ok']);
  },
);

// bindfs stands in for NFS. It gives each hard link a handle of its own, and so has two handles with
// one inode number, as NFS has for a deleted file and its successor.
needs(
  'bindfs',
  'faults',
  'linuxHost',
)('without statx, NFS is asked for file handles', async () => {
  const codes = await onFuse(
    'bindfs',
    ({ fs, inject, lib, outcomeSync }) => {
      const fd = fs.openSync('ours/file', 'r');
      inject('statfs@1+=type 0x6969', 'statx@1+=ENOSYS');
      const remove = (name) => outcomeSync(() => lib.funlinkatSync(lib.AT_FDCWD, name, fd));
      return ['ours/link', 'ours/file'].map(remove);
    },
    { faults: true, tree: ['theirs/file', 'theirs/link == theirs/file'] },
  );
  expect(codes).toEqual(['EDEADLK', 'ok']);
});

needs('bindfs', 'linuxHost')(
  'by path: a look at the new file is forgotten once the cache expires',
  async () => {
    const counts = await onFuse(
      'bindfs',
      ({ fs, sleep }, trials) =>
        require(trials).replaced(2, {
          // Nothing signals that the cache has expired, and a stat to find out would fill it again.
          meanwhile: async (lock) => (await sleep(120), fs.statSync(lock), sleep(120)),
        }),
      { data: trials, mount: 'bindfs -o attr_timeout=0.1,entry_timeout=0.1 theirs ours' },
    );
    expect(counts).toEqual({ EDEADLK: 6 });
  },
);

needs('bindfs')(
  "a hard link and another client's write still match; the offset stays",
  async () => {
    const results = await onFuse(
      'bindfs',
      ({ fs, lib, outcomeSync }) => {
        const fd = fs.openSync('ours/file', 'r');
        fs.readSync(fd, Buffer.alloc(7));
        fs.appendFileSync('theirs/file', '!');
        const remove = (name) => outcomeSync(() => lib.funlinkatSync(lib.AT_FDCWD, name, fd));
        return [remove('ours/link'), fs.readFileSync(fd, 'utf8'), remove('ours/file')];
      },
      { tree: ['theirs/file', 'theirs/link == theirs/file'] },
    );
    expect(results).toEqual(['ok', expect.stringMatching(/^file!?$/), 'ok']);
  },
);

needs('mount.exfat-fuse', 'faults', 'linuxHost').each(['touch', 'mkdir'])(
  'exFAT, with neither hard links nor RENAME_NOREPLACE: what %s made is put back',
  async (make) => {
    const result = await onFuse(
      'exfat',
      async ({ failure, fs, inject, lib }, make) => {
        const fd = fs.openSync('ours/f', 'w');
        inject(`renameat2@1=sh mv ours/f ours/old && ${make} ours/f`);
        const { code, keptAs } = await failure(lib.promises.funlinkat(lib.AT_FDCWD, 'ours/f', fd));
        const names = fs.readdirSync('ours').filter((name) => !name.startsWith('.fuse_hidden'));
        return { code, keptAs, names: names.sort() };
      },
      { faults: true, data: make },
    );
    expect(result).toEqual({ code: 'EDEADLK', names: ['f', 'old'] });
  },
);

// gocryptfs sometimes gives the kernel a second inode for one file, and the sweep's flock does not
// cover that inode. To get an unlocked inode under the name every time, this test renames the file
// away, so that `lockSync` creates a new file.
needs(
  'bindfs',
  'faults',
  'linuxHost',
)('a sweep holds a name until it has unlinked it', async () => {
  const codes = await onFuse(
    'bindfs',
    async ({ breakpoint, fs, inject, lib, outcome, outcomeSync }) => {
      const take = () => outcomeSync(() => lib.lockSync('ours/f').releaseSync());
      const beforeUnlink = breakpoint('unlink:f@1');
      inject(beforeUnlink.rule);
      const sweep = outcome(lib.promises.rm('ours/f', { skipLocked: true, force: true }));
      await beforeUnlink.reached();
      fs.renameSync('ours/f', 'ours/old');
      const during = take();
      beforeUnlink.resume();
      return [during, await sweep, take()];
    },
    { faults: true, tree: ['theirs/f'] },
  );
  expect(codes).toEqual(['EAGAIN', 'ok', 'ok']);
});

needs('bindfs')('rm counts an open file once, though FUSE only hides it', async () => {
  const result = await onFuse(
    'bindfs',
    async ({ fs, lib, outcome }) => {
      fs.openSync('ours/t/d/open', 'r');
      let totals;
      const options = { recursive: true, maxRetries: 1, onProgress: (now) => (totals = now) };
      return [await outcome(lib.promises.rm('ours/t', options)), totals];
    },
    { tree: ['theirs/t/d/', 'theirs/t/d/open', 'theirs/t/f'] },
  );
  expect(result).toEqual(['ENOTEMPTY', { files: 2, directories: 0 }]);
});

needs('bindfs', 'linuxHost')('on a mount that does not answer, only the calls wait', async () => {
  const result = await onFuse(
    'bindfs',
    async ({ fs, lib, outcome, until }) => {
      const { execSync, spawn } = require('node:child_process');
      const home = process.cwd();
      const [dfd, fd] = ['ours', 'ours/b'].map((name) => fs.openSync(name, 'r'));
      const root = lib.openRootSync('ours');
      // The kernel counts a mount's unanswered requests in a file that is named for its device.
      execSync('mkdir control && mount -t fusectl none control');
      const minor = execSync('mountpoint --fs-devno ours').toString().trim().split(':')[1];
      const unanswered = () => Number(fs.readFileSync(`${home}/control/${minor}/waiting`, 'utf8'));
      await until(() => unanswered() === 0);
      const server = Number(execSync('grep -lx bindfs /proc/[0-9]*/comm | cut -d/ -f3'));
      // The server answers again when the file `go` appears, or else after ten seconds.
      const wait = `for _ in $(seq 100); do [ -e go ] && break; sleep 0.1; done; touch late`;
      spawn('sh', ['-c', `${wait}; kill -CONT ${server}`]);
      process.chdir('ours');
      process.kill(server, 'SIGSTOP');
      const { funlinkat, rm, unlinkat } = lib.promises;
      const calls = [unlinkat(dfd, 'a'), funlinkat(dfd, 'b', fd), rm('c'), root.unlink('d')];
      root.closeSync();
      await until(() => unanswered() > 0 || fs.existsSync(`${home}/late`));
      const wasBlocked = fs.existsSync(`${home}/late`);
      fs.writeFileSync(`${home}/go`, '');
      return [wasBlocked, ...(await Promise.all(calls.map(outcome)))];
    },
    {
      tree: ['theirs/a', 'theirs/b', 'theirs/c', 'theirs/d'],
      mount: 'bindfs -o attr_timeout=0,entry_timeout=0 theirs ours',
    },
  );
  expect(result).toEqual([false, 'ok', 'ok', 'ok', 'ok']);
});
