// rm removes all it can, then reports the first failure.
'use strict';
const { inChild } = require('../support/process/child');
const { NAMES } = require('../support/inputs/names');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { list, without } = require('../support/inputs/tree');

const { size } = require('../support/run/size');

const TEXT_NAMES = NAMES.map(([, name]) => name).filter((name) => name.isWellFormed?.());

test('a read-only directory: its siblings go, and its file is named, in any script', async () => {
  const results = await inChild(
    scratch(),
    async ({ build, bush, dropRoot, failure, fs, lib, list }, names) => {
      dropRoot();
      const results = [];
      for (const name of names) {
        const top = fs.mkdtempSync('t');
        bush(top, 2, name === names[0] ? 12 : 3);
        build(top, [`d1/${name}/`, `d1/${name}/${name}`]);
        fs.chmodSync(`${top}/d1/${name}`, 0o555);
        const { code, syscall, path } = await failure(
          lib.promises.rm(`./${top}/`, { recursive: true }),
        );
        const mode = fs.statSync(`${top}/d1/${name}`).mode & 0o777;
        results.push([code, syscall, path.replace(top, 'top'), mode, list(top).length]);
      }
      return results;
    },
    { data: TEXT_NAMES },
  );
  expect(results).toEqual(
    TEXT_NAMES.map((n) => ['EACCES', 'unlink', `./top/d1/${n}/${n}`, 0o555, 3]),
  );
});

test('a directory that cannot be read goes only if it is empty', async () => {
  const directory = scratch(['t/empty/', 't/full/', 't/full/f', 't/f']);
  const error = await inChild(directory, async ({ dropRoot, failure, fs, lib }) => {
    dropRoot();
    for (const name of ['t/empty', 't/full']) fs.chmodSync(name, 0);
    const error = await failure(lib.promises.rm('t', { recursive: true, force: true }));
    fs.chmodSync('t/full', 0o755);
    return error;
  });
  expect(error).toMatchObject({ code: 'EACCES', syscall: 'scandir', path: 't/full' });
  expect(list(directory)).toEqual(['t/', 't/full/', 't/full/f']);
});

describe.each(['', 'resolveBeneath'])("mounts, with UNLINKAT_EMULATE='%s'", (emulate) => {
  const TREE = [
    'sibling/',
    'sibling/d/',
    'sibling/d/f',
    'sibling/f',
    't/',
    't/a/',
    't/a/m/',
    't/f',
  ];

  needs('mounts').each([
    ['mount --bind sibling t/a/m', 't', 't/a/m', ['t/f']],
    ['mount --bind sibling t/a/m', 't/a/m', 't/a/m', []],
    ['mount --bind sibling/f t/f', 't', 't/f', ['t/a/']],
    ['mount -t tmpfs none t/a/m && mkdir t/a/m/d', 't', 't/a/m', ['t/f']],
    ['mount --bind sibling t/a/m', 't/a/m/d', undefined, ['sibling/d/']],
  ])('after `%s`, rm of %s is EBUSY at %s', async (script, target, busy, removed) => {
    const directory = scratch(TREE);
    const { error, inside } = await inChild(
      directory,
      async ({ failure, fs, lib }, { script, target }) => {
        require('node:child_process').execSync(script);
        const error = await failure(lib.promises.rm(target, { recursive: true }));
        return { error, inside: fs.existsSync('t/a/m/d') };
      },
      { mounts: true, data: { script, target }, env: { UNLINKAT_EMULATE: emulate } },
    );
    expect([error?.code, error?.path]).toEqual([busy && 'EBUSY', busy]);
    expect(inside).toBe(busy === 't/a/m');
    expect(list(directory)).toEqual(without(TREE, ...removed));
  });

  needs('faults').each([
    ['*@N=EIO', ['ok', 'EIO']],
    ['*@N+=EIO', ['ok', 'EIO']],
    ['*@N=EMFILE', ['ok', 'EMFILE']],
    ['*@N=EINTR', ['ok']],
  ])('%s for N in turn: success only if the tree is gone', async (sweep, allowed) => {
    const stride = size(7, 1);
    const { counts, leaked } = await inChild(
      fastScratch(['outside/', 'outside/f']),
      async (kit, { sweep, stride }) => {
        const { build, chain, countDescriptors, fs, inject, lib, outcomeSync, tally, trace } = kit;
        function attempt(...rules) {
          // Deeper than the directories that are held open, so that reopening fails too.
          chain('t', 13, 'd', (level) => build(level, ['f', `out => ${process.cwd()}/outside`]));
          inject(...rules);
          const code = outcomeSync(() => lib.rmSync('t', { recursive: true }));
          const isWrong = (code === 'ok' && fs.existsSync('t')) || !fs.existsSync('outside/f');
          fs.rmSync('t', { recursive: true, force: true });
          return isWrong ? 'wrong' : code;
        }
        const calls = await trace(attempt);
        const before = countDescriptors();
        const counts = {};
        for (let nth = 1; nth <= calls.length; nth += stride)
          tally([attempt(sweep.replace('N', nth))], counts);
        return { counts, leaked: countDescriptors() - before };
      },
      {
        faults: true,
        data: { sweep, stride },
        descriptorLimit: 64,
        env: { UNLINKAT_EMULATE: emulate },
      },
    );
    expect(allowed).toEqual(expect.arrayContaining(Object.keys(counts)));
    // An open that finds no descriptor is tried again, so fewer of those faults show.
    expect(stride * counts[allowed.at(-1)]).toBeGreaterThan(sweep.endsWith('EMFILE') ? 30 : 50);
    expect(leaked).toBe(0);
  });
});

/** Removes a tree of 650 entries, and the file `stuck` if a rule allows it. */
function rmUnder(rules, options = {}, target = 't') {
  return inChild(
    `${fastScratch(['cwd/t/d1/', 'cwd/t/d1/stuck'])}/cwd`,
    async ({ bush, failure, fs, inject, lib, list }, { rules, options, target }) => {
      bush('t', 2, 5, 20);
      inject(...rules.map((rule) => rule.replace('=sh ', '=sh touch ../changed; ')));
      const start = Date.now();
      const error = await failure(lib.promises.rm(target, { recursive: true, ...options }));
      const left = fs.existsSync(target) ? list('.') : [];
      return {
        result: error ? `${error.code} ${error.path}` : 'ok',
        left,
        hasChanged: fs.existsSync('../changed'),
        took: Date.now() - start,
      };
    },
    { faults: true, data: { rules, options, target } },
  );
}

const STUCK = ['t/', 't/d1/', 't/d1/stuck'];

needs('faults').each([
  [['readdir@1+=skip'], 'ok', []],
  [['readdir@1+=untyped'], 'ok', []],
  [['readdir@1+=skip', 'unlink:stuck@1+=EIO'], 'EIO t/d1/stuck', STUCK],
  [['readdir@1+=untyped', 'unlink:stuck@1+=EPERM'], 'EPERM t/d1/stuck', STUCK],
  [['openat2@1+=ENOSYS'], 'ok', []],
  // As on BSD: a directory of unknown type refuses the unlink, and then vanishes.
  [['readdir@1+=untyped', 'unlink:d1@1=EPERM', 'lstat:d1@1=sh rm -r t/d1'], 'ok', []],
  [['pthread_create@1+=EAGAIN'], 'ok', []],
  [['unlink:stuck@1=sh rm t/d1/stuck'], 'ok', []],
  [['*:stuck@1=sh rm -r t/d1 && touch t/d1'], 'ok', []],
  [['rmdir:t@1=sh mkdir t/late && touch t/late/f'], 'ok', []],
  [['rmdir:t@1=sh mv t moved && ln -s moved t'], 'ok', []],
  [['rmdir:t@1+=sh touch t/again'], 'ENOTEMPTY t', ['t/', 't/again']],
])('under %j: %s', async (rules, result, left) => {
  // Most rows expect what an undisturbed call gives, so they must show that their command ran.
  const hasChanged = rules.some((rule) => rule.includes('=sh '));
  expect(await rmUnder(rules)).toMatchObject({ result, left, hasChanged });
});

needs('faults', 'linuxHost').each(['EINVAL', 'EOPNOTSUPP'])(
  'a sandbox may answer openat2 and statx with %s',
  async (code) => {
    const rules = [`openat2@1+=${code}`, `statx@1+=${code}`];
    expect(await rmUnder(rules)).toMatchObject({ result: 'ok', left: [] });
  },
);

needs('faults')(
  'a directory that vanishes before it is opened is no error, whatever comes next',
  async () => {
    const rules = ['*:d1@1=sh touch d1 vanished && rm -r t/d1', 'rmdir:d1@1=sh mv d1 t'];
    const directory = fastScratch(['t/d1/']);
    expect(
      await inChild(
        directory,
        ({ inject, lib, outcome }, rules) => (
          inject(...rules),
          outcome(lib.promises.rm('t', { recursive: true }))
        ),
        { faults: true, data: rules },
      ),
    ).toBe('ok');
    expect(list(directory)).toContain('vanished');
  },
);

needs('faults')('where unlink answers EPERM for a directory, as on FreeBSD and macOS', async () => {
  const rules = ['readdir@1+=untyped', 'unlink:d@1+=EPERM'];
  expect(await rmUnder(rules)).toMatchObject({ result: 'ok', left: [] });
});

describe.each(['t', 't/d1/stuck'])('retries of %s', (target) => {
  const twice = (code) => [`unlink:stuck@1=${code}`, `unlink:stuck@2=${code}`];

  needs('faults').each([
    ['EBUSY', 1, 'EBUSY t/d1/stuck'],
    ['EBUSY', 2, 'ok'],
    ['EPERM', 2, 'ok'],
    ['EIO', 2, 'EIO t/d1/stuck'],
  ])('%s twice, with maxRetries %i: %s', async (code, maxRetries, expected) => {
    const { result, took } = await rmUnder(twice(code), { maxRetries, retryDelay: 20 }, target);
    expect(result).toBe(expected);
    if (result === 'ok') expect(took).toBeGreaterThanOrEqual(20 + 40 - 2);
  });
});

needs('faults')(
  "a retry reports a file whose name only starts like NFS's silly-renames",
  async () => {
    const reported = await inChild(
      scratch(['t/', 't/.nfs-settings']),
      ({ inject, lib }) => {
        inject('unlink@1=EBUSY');
        const reported = [];
        lib.emptyDirSync('t', {
          maxRetries: 1,
          retryDelay: 1,
          onRemove: (e) => reported.push(e.path),
        });
        return reported;
      },
      { faults: true },
    );
    expect(reported).toEqual(['.nfs-settings']);
  },
);

needs('faults')('a chdir redirects no retry', async () => {
  const directory = scratch(['one/t/', 'one/t/f', 'two/t/', 'two/t/f']);
  await inChild(
    `${directory}/one`,
    async ({ breakpoint, inject, lib }) => {
      const failing = breakpoint('rmdir@1');
      inject(failing.rule, 'rmdir@1=EBUSY');
      const call = lib.promises.rm('t', { recursive: true, maxRetries: 1, retryDelay: 1 });
      await failing.reached();
      process.chdir('../two');
      failing.resume();
      await call;
    },
    { faults: true },
  );
  expect(list(directory)).toEqual(['one/', 'two/', 'two/t/', 'two/t/f']);
});

// The directory at `depth` is moved while the bottom is being emptied. Its old parent is removed,
// so that on ext4 the new outside directory gets that parent's inode number.
needs('faults').each([2, 20, 38, 40])('a directory at depth %i is moved away', async (depth) => {
  const directory = scratch();
  const result = await inChild(
    directory,
    async ({ build, chain, inject, lib, outcome }, depth) => {
      chain('t', 40, 'd', (level, at) => at === 40 && build(level, ['bottom']));
      const parent = `t${'/d'.repeat(depth - 1)}`;
      const move = `mv ${parent}/d away && rmdir ${parent} && mkdir new && mv away new/d`;
      inject(`unlink:bottom@1=sh ${move} && mkdir new/kept && touch new/kept/f new/f`);
      return outcome(lib.promises.rm('t', { recursive: true }));
    },
    { faults: true, data: depth, descriptorLimit: 64 },
  );
  expect(result).toBe('ok');
  expect(list(directory).filter((name) => !name.startsWith('new/d/'))).toEqual([
    'new/',
    'new/f',
    'new/kept/',
    'new/kept/f',
  ]);
});

needs('mounts', 'faults')(
  'a mount that the host cannot see is detected by its device',
  async () => {
    const result = await inChild(
      scratch(['t/', 't/m/']),
      ({ fs, inject, lib, outcomeSync }) => {
        require('node:child_process').execSync('mount -t tmpfs none t/m && touch t/m/f');
        inject('openat2@1+=ENOSYS', 'rename@1+=EBUSY');
        return [outcomeSync(() => lib.rmSync('t', { recursive: true })), fs.readdirSync('t/m')];
      },
      { mounts: true, faults: true },
    );
    expect(result).toEqual(['EBUSY', ['f']]);
  },
);
