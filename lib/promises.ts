// The entry point `unlinkat/promises`, which mirrors `node:fs/promises`.
import { prepareRm, prepareUnlink, prepareAt } from './api/prepare';
import { runAsPromise } from './call/forms';
import { FD_NONE } from './base/constants';
import { prepareLock, prepareTempDir } from './api/lock';
import { prepareOpenRoot, type Root } from './api/root';
import type {
  Descriptor,
  EmptyDirOptions,
  Lock,
  LockOptions,
  PathLike,
  PathOf,
  RmOptions,
  TempDir,
} from './base/types';

export * from './api/exports';

/** Removes a file or a symlink. A drop-in for `fs.promises.unlink`. */
export function unlink(path: PathLike): Promise<void> {
  return runAsPromise(() => prepareUnlink(path));
}

/**
 * Removes the entry at `path`, which is relative to the directory `dfd`. With
 * `AT_RESOLVE_BENEATH` it cannot be outside `dfd`. Keep `dfd` open until the promise settles.
 */
export function unlinkat(dfd: Descriptor, path: PathLike, flags?: number): Promise<void> {
  return runAsPromise(() => prepareAt('unlinkat', dfd, path, FD_NONE, flags));
}

/**
 * Like `unlinkat`, but rejects with `EDEADLK` unless `path` still names the open file `fd`.
 * Keep both descriptors open until the promise settles.
 */
export function funlinkat(
  dfd: Descriptor,
  path: PathLike,
  fd: Descriptor,
  flags?: number,
): Promise<void> {
  return runAsPromise(() => prepareAt('funlinkat', dfd, path, fd, flags));
}

/** Opens a directory as a {@link Root}, whose methods remove only what is beneath it. */
export function openRoot(path: PathLike): Promise<Root> {
  return runAsPromise(() => prepareOpenRoot(path));
}

/**
 * Removes a file or, with `recursive`, a whole tree. A drop-in for `fs.promises.rm` that follows no
 * symlink and enters no mount below `path`, whatever is swapped in meanwhile.
 */
export function rm(path: PathLike, options?: RmOptions): Promise<void> {
  return runAsPromise(() => prepareRm(path, options, 'async'));
}

/**
 * Removes what is in a directory, and leaves the directory itself. Like `rm`, it follows no symlink
 * and enters no mount below `path`.
 */
export function emptyDir(path: PathLike, options?: EmptyDirOptions): Promise<void> {
  return runAsPromise(() => prepareRm(path, options, 'async', 'contents'));
}

/**
 * Locks the file at `path`, which is created if it is missing. If someone else holds the lock, this
 * fails with `EAGAIN` after `options.wait` milliseconds. The lock ends with this process, unless a
 * child process has been given its `fd`.
 */
export function lock<Given extends PathLike>(
  path: Given,
  options?: LockOptions,
): Promise<Lock<PathOf<Given>>> {
  return runAsPromise(() => prepareLock(path, options, 'async'));
}

/**
 * Makes a new directory whose path starts with `prefix`, as `fs.mkdtemp` does, and holds it so that
 * a sweep with `skipLocked` takes it only once this process has ended.
 */
export function tempDir<Given extends PathLike>(prefix: Given): Promise<TempDir<PathOf<Given>>> {
  return runAsPromise(() => prepareTempDir(prefix));
}
