// What FreeBSD's unlink(2) says, beyond the paths and flags that table.test.js covers.
'use strict';
const fs = require('node:fs');
const lib = require('unlinkat');
const { NOBODY, inChild } = require('../support/process/child');
const { FORMS, formsOf, outcome } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { system, withFlag } = require('../support/system');
const { list, without } = require('../support/inputs/tree');

const { AT_FDCWD, AT_REMOVEDIR, AT_RESOLVE_BENEATH, FD_NONE } = lib;

describe.each(FORMS)('%s form', (form) => {
  const call = formsOf(lib)[form];

  test('the link count falls, and an open file outlives its last link', async () => {
    const directory = scratch(['f', 'g == f', 'h == f']);
    const fd = fs.openSync(`${directory}/f`, 'r');
    await call('unlink', `${directory}/f`);
    expect(fs.fstatSync(fd).nlink).toBe(2);
    await call('unlinkat', AT_FDCWD, `${directory}/g`);
    expect(fs.fstatSync(fd).nlink).toBe(1);
    await call('funlinkat', AT_FDCWD, `${directory}/h`, fd);
    expect(fs.fstatSync(fd).nlink).toBe(0);
    expect(fs.readFileSync(fd, 'utf8')).toBe('f');
    expect(list(directory)).toEqual([]);
  });

  test('a path follows the descriptor when its directory is renamed', async () => {
    const directory = scratch(['d/', 'd/f']);
    const handle = await fs.promises.open(`${directory}/d`);
    fs.renameSync(`${directory}/d`, `${directory}/e`);
    fs.mkdirSync(`${directory}/d`);
    fs.writeFileSync(`${directory}/d/f`, '');
    await call('unlinkat', handle, 'f');
    await handle.close();
    expect(list(directory)).toEqual(['d/', 'd/f', 'e/']);
  });

  test('a file that was replaced since it was opened is kept, untouched', async () => {
    const directory = scratch(['f', 'new']);
    const handle = await fs.promises.open(`${directory}/f`);
    fs.renameSync(`${directory}/new`, `${directory}/f`);
    const changes = () =>
      ['.', 'f'].map((n) => fs.statSync(`${directory}/${n}`, { bigint: true }).ctimeNs);
    const before = changes();
    expect(await outcome(call('funlinkat', AT_FDCWD, `${directory}/f`, handle))).toBe('EDEADLK');
    await handle.close();
    expect(changes()).toEqual(before);
    expect(fs.readFileSync(`${directory}/f`, 'utf8')).toBe('new');
  });

  test.each([-1, -2, -200, 2 ** 31 - 1])(
    'dfd %i is bad, unless the path is absolute',
    async (dfd) => {
      const directory = scratch(['f']);
      for (const flags of [0, AT_RESOLVE_BENEATH]) {
        expect(await outcome(call('unlinkat', dfd, 'missing', flags))).toBe('EBADF');
        expect(await outcome(call('unlinkat', dfd, 'missing/f', flags))).toBe('EBADF');
      }
      await call('unlinkat', dfd, `${directory}/f`);
      expect(list(directory)).toEqual([]);
    },
  );

  test('a dfd that is no directory is ENOTDIR', async () => {
    const dfd = fs.openSync(`${scratch(['f'])}/f`, 'r');
    expect(await outcome(call('unlinkat', dfd, 'f'))).toBe('ENOTDIR');
    expect(await outcome(call('unlinkat', dfd, 'a/f', AT_RESOLVE_BENEATH))).toBe('ENOTDIR');
    expect(await outcome(call('funlinkat', dfd, 'f', dfd))).toBe('ENOTDIR');
  });

  test('funlinkat checks the flags, then fd, then the path', async () => {
    const directory = scratch(['f']);
    const closed = await fs.promises.open(`${directory}/f`);
    await closed.close();
    const attempt = (...args) => outcome(call('funlinkat', AT_FDCWD, ...args));
    expect(await attempt(`${directory}/missing`, -1, 1)).toBe('EINVAL');
    expect(await attempt(`${directory}/missing`, -1)).toBe('EBADF');
    for (const fd of [closed, AT_FDCWD, 2 ** 31 - 1]) {
      expect(await attempt(`${directory}/f`, fd)).toBe('EBADF');
    }
    expect(list(directory)).toEqual(['f']);
    expect(await attempt(`${directory}/f`, FD_NONE)).toBe('ok');
  });

  needs('flags').each([
    ['immutable', 'd/f'],
    ['appendOnly', 'd/f'],
    ['immutable', 'd'],
    ['appendOnly', 'd'],
  ])('the %s flag on %s is EPERM', (flag, name) => expectForbidden(flag, name));

  needs('flags', 'undeletable')('the undeletable flag is EPERM', () =>
    expectForbidden('undeletable', 'd/f'),
  );

  /** Where the file system does not enforce the flag, as ZFS need not, the name goes. */
  async function expectForbidden(flag, name) {
    async function under(remove) {
      const directory = scratch(['d/', 'd/f', 'other == d/f']);
      const flagged = `${directory}/${name === 'd' ? 'd' : 'other'}`;
      const code = await withFlag(flag, flagged, () => outcome(() => remove(`${directory}/d/f`)));
      return [code, list(directory).includes('d/f')];
    }
    const expected = await under(fs.unlinkSync);
    expect([['EPERM', true], ...(flag === 'appendOnly' ? [['ok', false]] : [])]).toContainEqual(
      expected,
    );
    expect(await under((file) => call('unlink', file))).toEqual(expected);
    const held = await under((file) => call('funlinkat', AT_FDCWD, file, fs.openSync(file, 'r')));
    // The emulation's rename can be forbidden where an unlink is not.
    expect([expected, ['EPERM', true]]).toContainEqual(held);
  }
});

test('AT_FDCWD is the working directory, and confines like any other', async () => {
  const tree = ['cwd/', 'cwd/d/', 'cwd/d/e/', 'cwd/f', 'cwd/g', 'cwd/h', 'outside'];
  const directory = scratch(tree);
  const results = await inChild(
    `${directory}/cwd`,
    async ({ fs, lib, outcome }, { directoryFlags }) => {
      const { AT_FDCWD, AT_RESOLVE_BENEATH, promises } = lib;
      return [
        await outcome(promises.unlink('f')),
        await outcome(promises.unlinkat(AT_FDCWD, 'g')),
        await outcome(promises.funlinkat(AT_FDCWD, 'h', fs.openSync('h', 'r'))),
        await outcome(promises.unlinkat(AT_FDCWD, 'd/e', directoryFlags)),
        await outcome(promises.unlinkat(AT_FDCWD, '../outside', AT_RESOLVE_BENEATH)),
      ];
    },
    { data: { directoryFlags: AT_REMOVEDIR | AT_RESOLVE_BENEATH } },
  );
  expect(results).toEqual(['ok', 'ok', 'ok', 'ok', 'ENOTCAPABLE']);
  expect(list(directory)).toEqual(['cwd/', 'cwd/d/', 'outside']);
});

/** In a child: tries each path with unlink, a confined unlinkat and funlinkat, until one works. */
async function tryEveryCall({ fs, lib, outcomeSync }, { modes = {}, paths, mount }) {
  if (mount) require('node:child_process').execSync(mount);
  const held = paths.map((path) => fs.openSync(path, 'r'));
  for (const [name, mode] of Object.entries(modes)) fs.chmodSync(name, mode);
  const results = paths.map((path, index) => {
    const codes = new Set();
    for (const call of [
      () => lib.funlinkatSync(lib.AT_FDCWD, path, held[index], lib.AT_RESOLVE_BENEATH),
      () => lib.unlinkatSync(lib.AT_FDCWD, path, lib.AT_RESOLVE_BENEATH),
      () => lib.unlinkSync(path),
    ]) {
      if (!codes.has('ok')) codes.add(outcomeSync(call));
    }
    return [...codes].join();
  });
  for (const name of Object.keys(modes)) fs.chmodSync(name, 0o755);
  return results;
}

describe.each(['', 'resolveBeneath,funlinkat'])("UNLINKAT_EMULATE='%s'", (emulate) => {
  const env = { UNLINKAT_EMULATE: emulate };

  test('search and write permission are needed, and read permission is not', async () => {
    const names = ['f', 'hidden/f', 'hidden/d/f', 'read-only/f', 'unlisted/f', 'passage/d/f'];
    const folders = ['hidden/', 'hidden/d/', 'read-only/', 'unlisted/', 'passage/', 'passage/d/'];
    const directory = scratch([...folders, ...names]);
    if (process.getuid() === 0) {
      for (const folder of ['', ...folders]) fs.chownSync(`${directory}/${folder}`, NOBODY, NOBODY);
    }
    const modes = { hidden: 0o600, 'read-only': 0o500, unlisted: 0o300, passage: 0o100 };
    const paths = ['hidden/../f', ...names.slice(1)];
    const options = { data: { modes, paths }, env, unprivileged: true };
    expect(await inChild(directory, tryEveryCall, options)).toEqual([
      ...['EACCES', 'EACCES', 'EACCES', 'EACCES'],
      ...['ok', 'ok'],
    ]);
    expect(list(directory)).toEqual(without([...folders, ...names], 'unlisted/f', 'passage/d/f'));
  });

  needs('root')('in a sticky directory one must own the file or the directory', async () => {
    const tree = ['mine/', 'mine/theirs', 'theirs/', 'theirs/mine', 'theirs/theirs'];
    const directory = scratch(tree);
    for (const name of ['mine', 'theirs']) fs.chmodSync(`${directory}/${name}`, 0o1777);
    for (const name of ['mine', 'theirs/mine'])
      fs.chownSync(`${directory}/${name}`, NOBODY, NOBODY);
    const paths = ['theirs/theirs', 'theirs/mine', 'mine/theirs'];
    const options = { data: { paths }, env, unprivileged: true };
    expect(await inChild(directory, tryEveryCall, options)).toEqual([system.sticky, 'ok', 'ok']);
    expect(list(directory)).toEqual(['mine/', 'theirs/', 'theirs/theirs']);
  });

  needs('mounts')('a read-only mount is EROFS', async () => {
    const directory = scratch(['d/', 'd/f']);
    const data = { paths: ['d/f'], mount: 'mount --bind -o ro d d' };
    expect(await inChild(directory, tryEveryCall, { data, env, mounts: true })).toEqual(['EROFS']);
    expect(list(directory)).toEqual(['d/', 'd/f']);
  });
});

needs('mounts')('space comes back only when the last descriptor is closed', async () => {
  const used = await inChild(
    scratch(['m/']),
    ({ fs, lib }) => {
      require('node:child_process').execSync('mount -t tmpfs -o size=4m none m');
      const isUsed = () => fs.statfsSync('m').bfree < fs.statfsSync('m').blocks;
      const fd = fs.openSync('m/f', 'w');
      fs.writeSync(fd, Buffer.alloc(1 << 20));
      lib.unlinkSync('m/f');
      const whileOpen = isUsed();
      fs.closeSync(fd);
      return { whileOpen, afterClose: isUsed() };
    },
    { mounts: true },
  );
  expect(used).toEqual({ whileOpen: true, afterClose: false });
});
