// The options shared, removeOnRelease and mode of `lock`. These run on Windows too.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const lib = require('unlinkat');
const { FORMS, formsOf, outcome } = require('../support/forms');
const { build, list } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

const shared = true;

describe.each(FORMS)('%s form', (form) => {
  const lock = (...args) => formsOf(lib)[form]('lock', ...args);
  let directory, path;
  beforeEach(() => void (path = `${(directory = scratch())}/f`));

  test.each([
    [{ shared: 'yes' }, 'ERR_INVALID_ARG_TYPE'],
    [{ removeOnRelease: 'false' }, 'ERR_INVALID_ARG_TYPE'],
    [{ removeOnRelease: 1 }, 'ERR_INVALID_ARG_TYPE'],
    [{ shared, removeOnRelease: true }, 'ERR_INVALID_ARG_VALUE'],
    [{ mode: '644' }, 'ERR_INVALID_ARG_TYPE'],
    [{ mode: 644 }, 'ERR_OUT_OF_RANGE'],
    [{ mode: -1 }, 'ERR_OUT_OF_RANGE'],
  ])('%j is %s, and creates nothing', async (options, code) => {
    expect([await outcome(lock(path, options)), list(directory)]).toEqual([code, []]);
  });

  test.each([
    [true, ['f'], []],
    [true, [], []],
    [false, [], ['f']],
    [undefined, [], []],
  ])('removeOnRelease: %s turns %j into %j', async (removeOnRelease, before, after) => {
    build(directory, before);
    const held = await lock(path, { removeOnRelease });
    if (removeOnRelease) fs.writeSync(held.fd, '123');
    await held.release();
    expect(list(directory)).toEqual(after);
  });

  needs('unix')('removeOnRelease leaves a file that has taken the name', async () => {
    const held = await lock(path, { removeOnRelease: true });
    fs.renameSync(path, `${path}.old`);
    build(directory, ['f']);
    expect([await outcome(held.release()), list(directory)]).toEqual(['EDEADLK', ['f', 'f.old']]);
  });

  needs('flockCommand')('a shared lock admits readers alone, and its file stays', async () => {
    const flock = (flag) => spawnSync('flock', ['-n', flag, path, 'true']).status;
    const held = [await lock(path, { shared }), await lock(path, { shared })];
    expect([flock('-s'), flock('-x'), await outcome(lock(path))]).toEqual([0, 1, 'EAGAIN']);
    expect(() => fs.writeSync(held[1].fd, 'x')).toThrow('EBADF');
    await held[0].release();
    expect(flock('-x')).toBe(1);
    await held[1].release();
    expect([list(directory), flock('-x')]).toEqual([['f'], 0]);

    const writer = await lock(path);
    expect(await outcome(lock(path, { shared }))).toBe('EAGAIN');
    await writer.release();
  });

  needs('unix')(
    'sweeps leave a directory with a shared lock alone, until its release',
    async () => {
      build(directory, ['d/', 'd/f', 'e/']);
      const held = await lock(`${directory}/d/`, { shared });
      await lib.promises.emptyDir(directory, { skipLocked: true });
      await held.release();
      expect(list(directory)).toEqual(['d/', 'd/f']);
      await lib.promises.emptyDir(directory, { skipLocked: true });
      expect(list(directory)).toEqual([]);
    },
  );

  needs('unix').each([
    ['missing/', { shared }, 'ENOENT'],
    ['file/', { shared }, 'ENOTDIR'],
    ['link/', { shared }, 'ENOTDIR'],
    ['link', { shared }, 'ELOOP'],
    ['d', { shared }, 'EISDIR'],
    ['d/', {}, 'EISDIR'],
    ['d/', { removeOnRelease: true }, 'EISDIR'],
  ])('%s with %j is %s', async (name, options, code) => {
    const tree = ['d/', 'file', 'link => d'];
    build(directory, tree);
    expect([await outcome(lock(`${directory}/${name}`, options)), list(directory)]).toEqual([
      code,
      tree,
    ]);
  });

  needs('windows')('Windows has no shared lock', async () => {
    expect([await outcome(lock(path, { shared })), list(directory)]).toEqual(['ENOSYS', []]);
  });
});

needs('unix').each([
  [0o077, 0o644],
  [0o000, 0o600],
  [0o022, 0o000],
])(
  'under umask %i, mode %i is exact for a new file, and changes no old one',
  async (umask, mode) => {
    const modes = await inChild(
      scratch(['old']),
      ({ fs, lib }, { umask, mode }) => {
        process.umask(umask);
        fs.chmodSync('old', 0o640);
        return ['new', 'old'].map(
          (name) => fs.fstatSync(lib.lockSync(name, { mode }).fd).mode & 0o7777,
        );
      },
      { data: { umask, mode } },
    );
    expect(modes).toEqual([mode, 0o640]);
  },
);

// FreeBSD's host calls fchmodat, which cannot be injected.
needs('faults', 'linuxHost')(
  'the mode is never wider on the way, and one that cannot be set fails the call',
  async () => {
    const directory = scratch();
    const code = await inChild(
      directory,
      ({ inject, lib, outcomeSync }) => {
        process.umask(0o020);
        inject('fchmod@1=sh ls >before; stat -c %a .unlinkat-* >>before', 'fchmod@2=EPERM');
        lib.lockSync('f', { mode: 0o660 });
        return outcomeSync(() => lib.lockSync('g', { mode: 0o660 }));
      },
      { faults: true },
    );
    expect([fs.readFileSync(`${directory}/before`, 'utf8'), code]).toEqual([
      'before\n640\n',
      'EPERM',
    ]);
    expect(list(directory)).toEqual(['before', 'f']);
  },
);
