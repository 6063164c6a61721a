'use strict';
const fs = require('node:fs');
const { constants } = require('node:os');
const lib = require('unlinkat');
const { inChild } = require('../support/process/child');
const { failure, loadAsWindows, loadWith } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { ADDON, system } = require('../support/system');

const binding = require(ADDON);
const MISSING = `${scratch()}/x`;

/** The error that a call gives when the addon answers `status`. */
function systemError(status) {
  const stub = jest.spyOn(binding, 'unlinkPathNow').mockReturnValue(status);
  try {
    return lib.unlinkSync(MISSING);
  } catch (error) {
    return error;
  } finally {
    stub.mockRestore();
  }
}

const CLASSES = {
  ENOENT: 'NotFoundError',
  ENOTDIR: 'NotDirectoryError',
  EISDIR: 'IsDirectoryError',
  ENAMETOOLONG: 'NameTooLongError',
  EACCES: 'AccessDeniedError',
  ELOOP: 'SymlinkLoopError',
  EPERM: 'NotPermittedError',
  EIO: 'IoError',
  EROFS: 'ReadOnlyFileSystemError',
  EFAULT: 'BadAddressError',
  ENOSPC: 'NoSpaceError',
  EBADF: 'BadDescriptorError',
  ENOTEMPTY: 'NotEmptyError',
  EINVAL: 'InvalidArgumentError',
  // A file system's own, as for a directory whose data is in the cloud.
  EDEADLK: 'UnlinkError',
  EBUSY: 'UnlinkError',
  ESTALE: 'UnlinkError',
  EXDEV: 'UnlinkError',
};

test.each(Object.entries(CLASSES))('%s maps to %s', (code, name) => {
  const error = systemError(constants.errno[code]);
  expect(error.constructor).toBe(lib[name]);
  expect(error).toBeInstanceOf(lib.UnlinkError);
  expect(error.name).toBe('Error');
  expect(error.message).toMatch(new RegExp(`^${code}: [a-z].+, unlink '${MISSING}'$`));
  expect(Object.entries(error)).toEqual(
    Object.entries({ errno: -constants.errno[code], code, syscall: 'unlink', path: MISSING }),
  );
});

test("EINTEGRITY, which only FreeBSD has, maps by the host's name for it", () => {
  const answer = { errno: -97, name: 'EINTEGRITY', text: 'Integrity check failed' };
  const host = jest.spyOn(binding, 'describeError').mockReturnValue(answer);
  const error = systemError(97);
  host.mockRestore();
  expect(error).toBeInstanceOf(lib.IntegrityError);
  expect(error).toMatchObject({ code: 'EINTEGRITY', errno: -97 });
});

needs('faults')('errors that cannot be provoked arrive from the system call', async () => {
  const results = await inChild(
    scratch(['f']),
    async ({ inject, lib }) => {
      const names = [];
      // Linux has EPROTONOSUPPORT and EAFNOSUPPORT at FreeBSD's ENOTCAPABLE and EINTEGRITY.
      for (const errno of ['EIO', 'EFAULT', 'ENOSPC', 'ESTALE', 93, 97, 117]) {
        inject(`unlink@1=${errno}`);
        await lib.promises.unlink('f').catch((e) => names.push(`${e.code} ${e.constructor.name}`));
      }
      return names;
    },
    { faults: true },
  );
  expect(results).toEqual([
    'EIO IoError',
    'EFAULT BadAddressError',
    'ENOSPC NoSpaceError',
    'ESTALE UnlinkError',
    ...(system.host === 'freebsd'
      ? ['ENOTCAPABLE NotCapableError', 'EINTEGRITY IntegrityError', 'UNKNOWN UnlinkError']
      : ['EPROTONOSUPPORT UnlinkError', 'EAFNOSUPPORT UnlinkError', 'EUCLEAN UnlinkError']),
  ]);
});

test('an escape and a replaced file say what happened', async () => {
  const dfd = fs.openSync(scratch(['f']), 'r');
  const escape = lib.promises.unlinkat(dfd, '../missing', lib.AT_RESOLVE_BENEATH);
  await expect(escape).rejects.toBeInstanceOf(lib.NotCapableError);
  const { errno, ...rest } = await failure(escape);
  expect(system.notCapableErrno).toContain(errno);
  expect(rest).toEqual({
    name: 'Error',
    message: "ENOTCAPABLE: path leads outside the directory, unlinkat '../missing'",
    code: 'ENOTCAPABLE',
    syscall: 'unlinkat',
    path: '../missing',
  });
  expect(() => lib.funlinkatSync(dfd, 'f', dfd)).toThrow(
    "EDEADLK: path no longer names the open file, funlinkat 'f'",
  );
});

test('a refused path says what to do instead', () => {
  const directory = scratch(['d/', 'd/f', 'link => d']);
  const root = lib.openRootSync(directory);
  expect(() => root.unlinkSync(`${directory}/d/f`)).toThrow(/is absolute, and must be relative/);
  root.closeSync();
  for (const library of [lib, loadAsWindows(jest)]) {
    expect(() => library.emptyDirSync(`${directory}/d/.`)).toThrow(
      /^EINVAL: .*real path, or call empty/,
    );
    expect(() => library.emptyDirSync(`${directory}/link`)).toThrow(
      /^ENOTDIR: .*symlink, give its real path/,
    );
  }
});

test('two copies of the package on one addon each make their own errors', async () => {
  const missing = `${scratch()}/missing`;
  const copies = [lib, loadWith(jest, '')];
  const errors = await Promise.all(
    copies.map((copy) => copy.promises.unlink(missing).catch((e) => e)),
  );
  expect(errors.map((error) => copies.map((copy) => error instanceof copy.NotFoundError))).toEqual([
    [true, false],
    [false, true],
  ]);
});

needs('faults')("macOS's ENOTSUP for a pipe as dfd is ENOTDIR", async () => {
  const codes = await inChild(
    scratch(['f']),
    ({ fs, inject, lib, outcomeSync }) => {
      inject('unlink@1+=ENOTSUP');
      const attempt = (name) => outcomeSync(() => lib.unlinkatSync(fs.openSync(name, 'r+'), 'f'));
      require('node:child_process').execSync('mkfifo pipe');
      return [attempt('pipe'), outcomeSync(() => lib.unlinkatSync(fs.openSync('.', 'r'), 'f'))];
    },
    { faults: true },
  );
  expect(codes).toEqual(['ENOTDIR', 'ENOTSUP']);
});
