// The entry point `unlinkat`, which mirrors `node:fs`.
import { backend, prepareRm, prepareUnlink, prepareAt } from './api/prepare';
import { runSync, runWithCallback } from './call/forms';
import { FD_NONE } from './base/constants';
import { prepareLock, prepareTempDir } from './api/lock';
import { prepareOpenRoot, type Root } from './api/root';
import type {
  Callback,
  Descriptor,
  EmptyDirOptions,
  EmptyDirSyncOptions,
  Lock,
  LockOptions,
  PathLike,
  PathOf,
  RmOptions,
  RmSyncOptions,
  TempDir,
} from './base/types';

export * from './api/exports';
export type { Callback } from './base/types';

/** The promise forms. The same object as `unlinkat/promises`. */
export * as promises from './promises';

const { runCallback } = backend;

type CallbackWith<Value> = (error: Parameters<Callback>[0], value: Value) => void;

/** Returns the optional argument and the callback, whether or not the first was left out. */
function optionalThenCallback(first: unknown, second: unknown): [unknown, unknown] {
  return typeof first === 'function' && second === undefined ? [undefined, first] : [first, second];
}

/** Removes a file or a symlink. A drop-in for `fs.unlink`. */
export function unlink(path: PathLike, callback: Callback): void {
  runWithCallback(() => prepareUnlink(path), callback, runCallback);
}

/** What `util.promisify` makes of it, declared as `node:fs` declares its own. */
export declare namespace unlink {
  function __promisify__(path: PathLike): Promise<void>;
}

/** Removes a file or a symlink. A drop-in for `fs.unlinkSync`. */
export function unlinkSync(path: PathLike): void {
  // Not through `runSync`, whose frame would cost a failing call a tenth of its time.
  const operation = prepareUnlink(path);
  operation.finish(operation.run());
}

/** Removes the entry at `path`, which is relative to `dfd`. Keep `dfd` open until the callback. */
export function unlinkat(dfd: Descriptor, path: PathLike, callback: Callback): void;
/**
 * Removes the entry at `path`, which is relative to the directory `dfd`. With
 * `AT_RESOLVE_BENEATH` it cannot be outside `dfd`. Keep `dfd` open until the callback.
 */
export function unlinkat(
  dfd: Descriptor,
  path: PathLike,
  flags: number | undefined,
  callback: Callback,
): void;
export function unlinkat(dfd: Descriptor, path: PathLike, third: unknown, fourth?: unknown): void {
  const [flags, callback] = optionalThenCallback(third, fourth);
  runWithCallback(() => prepareAt('unlinkat', dfd, path, FD_NONE, flags), callback, runCallback);
}

/** What `util.promisify` makes of it. */
export declare namespace unlinkat {
  function __promisify__(dfd: Descriptor, path: PathLike, flags?: number): Promise<void>;
}

/**
 * Removes the entry at `path`, which is relative to the directory `dfd`. With
 * `AT_RESOLVE_BENEATH` it cannot be outside `dfd`.
 */
export function unlinkatSync(dfd: Descriptor, path: PathLike, flags?: number): void {
  runSync(prepareAt('unlinkat', dfd, path, FD_NONE, flags));
}

/** Like `unlinkat`, but fails with `EDEADLK` unless `path` still names the open file `fd`. */
export function funlinkat(
  dfd: Descriptor,
  path: PathLike,
  fd: Descriptor,
  callback: Callback,
): void;
/**
 * Like `unlinkat`, but fails with `EDEADLK` unless `path` still names the open file `fd`.
 * Keep both descriptors open until the callback.
 */
export function funlinkat(
  dfd: Descriptor,
  path: PathLike,
  fd: Descriptor,
  flags: number | undefined,
  callback: Callback,
): void;
export function funlinkat(
  dfd: Descriptor,
  path: PathLike,
  fd: Descriptor,
  fourth: unknown,
  fifth?: unknown,
): void {
  const [flags, callback] = optionalThenCallback(fourth, fifth);
  runWithCallback(() => prepareAt('funlinkat', dfd, path, fd, flags), callback, runCallback);
}

/** What `util.promisify` makes of it. */
export declare namespace funlinkat {
  function __promisify__(
    dfd: Descriptor,
    path: PathLike,
    fd: Descriptor,
    flags?: number,
  ): Promise<void>;
}

/** Like `unlinkatSync`, but throws `EDEADLK` unless `path` still names the open file `fd`. */
export function funlinkatSync(
  dfd: Descriptor,
  path: PathLike,
  fd: Descriptor,
  flags?: number,
): void {
  runSync(prepareAt('funlinkat', dfd, path, fd, flags));
}

/** Opens a directory as a {@link Root}, whose methods remove only what is beneath it. */
export function openRoot(path: PathLike, callback: CallbackWith<Root>): void {
  runWithCallback(() => prepareOpenRoot(path), callback, runCallback);
}

/** Opens a directory as a {@link Root}, whose methods remove only what is beneath it. */
export function openRootSync(path: PathLike): Root {
  return runSync(prepareOpenRoot(path));
}

/** Removes a file or a symlink. A drop-in for `fs.rm`. */
export function rm(path: PathLike, callback: Callback): void;
/**
 * Removes a file or, with `recursive`, a whole tree. A drop-in for `fs.rm` that follows no
 * symlink and enters no mount below `path`, whatever is swapped in meanwhile.
 */
export function rm(path: PathLike, options: RmOptions | undefined, callback: Callback): void;
export function rm(path: PathLike, second: unknown, third?: unknown): void {
  const [options, callback] = optionalThenCallback(second, third);
  runWithCallback(() => prepareRm(path, options, 'async'), callback, runCallback);
}

/** What `util.promisify` makes of it, declared as `node:fs` declares its own. */
export declare namespace rm {
  function __promisify__(path: PathLike, options?: RmOptions): Promise<void>;
}

/**
 * Removes a file or, with `recursive`, a whole tree. A drop-in for `fs.rmSync` that follows no
 * symlink and enters no mount below `path`, whatever is swapped in meanwhile.
 */
export function rmSync(path: PathLike, options?: RmSyncOptions): void {
  runSync(prepareRm(path, options, 'sync'));
}

/** Removes what is in a directory, and leaves the directory itself. */
export function emptyDir(path: PathLike, callback: Callback): void;
/**
 * Removes what is in a directory, and leaves the directory itself. Like `rm`, it follows no symlink
 * and enters no mount below `path`.
 */
export function emptyDir(
  path: PathLike,
  options: EmptyDirOptions | undefined,
  callback: Callback,
): void;
export function emptyDir(path: PathLike, second: unknown, third?: unknown): void {
  const [options, callback] = optionalThenCallback(second, third);
  runWithCallback(() => prepareRm(path, options, 'async', 'contents'), callback, runCallback);
}

/** What `util.promisify` makes of it. */
export declare namespace emptyDir {
  function __promisify__(path: PathLike, options?: EmptyDirOptions): Promise<void>;
}

/**
 * Removes what is in a directory, and leaves the directory itself. Like `rm`, it follows no symlink
 * and enters no mount below `path`.
 */
export function emptyDirSync(path: PathLike, options?: EmptyDirSyncOptions): void {
  runSync(prepareRm(path, options, 'sync', 'contents'));
}

/** Takes an exclusive lock on the file at `path`, or fails with `EAGAIN` if it is held. */
export function lock<Given extends PathLike>(
  path: Given,
  callback: CallbackWith<Lock<PathOf<Given>>>,
): void;
/**
 * Locks the file at `path`, which is created if it is missing. If someone else holds the lock, this
 * fails with `EAGAIN` after `options.wait` milliseconds. The lock ends with this process, unless a
 * child process has been given its `fd`.
 */
export function lock<Given extends PathLike>(
  path: Given,
  options: LockOptions | undefined,
  callback: CallbackWith<Lock<PathOf<Given>>>,
): void;
export function lock(path: PathLike, second: unknown, third?: unknown): void {
  const [options, callback] = optionalThenCallback(second, third);
  runWithCallback(() => prepareLock(path, options, 'async'), callback, runCallback);
}

/** What `util.promisify` makes of it. */
export declare namespace lock {
  function __promisify__<Given extends PathLike>(
    path: Given,
    options?: LockOptions,
  ): Promise<Lock<PathOf<Given>>>;
}

/**
 * Locks the file at `path`, which is created if it is missing. If someone else holds the lock, this
 * fails with `EAGAIN` after `options.wait` milliseconds. The lock ends with this process, unless a
 * child process has been given its `fd`.
 */
export function lockSync<Given extends PathLike>(
  path: Given,
  options?: LockOptions & { signal?: undefined },
): Lock<PathOf<Given>> {
  return runSync(prepareLock(path, options, 'sync'));
}

/**
 * Makes a new directory whose path starts with `prefix`, as `fs.mkdtemp` does, and holds it so that
 * a sweep with `skipLocked` takes it only once this process has ended.
 */
export function tempDir<Given extends PathLike>(
  prefix: Given,
  callback: CallbackWith<TempDir<PathOf<Given>>>,
): void {
  runWithCallback(() => prepareTempDir(prefix), callback, runCallback);
}

/**
 * Makes a new directory whose path starts with `prefix`, as `fs.mkdtemp` does, and holds it so that
 * a sweep with `skipLocked` takes it only once this process has ended.
 */
export function tempDirSync<Given extends PathLike>(prefix: Given): TempDir<PathOf<Given>> {
  return runSync(prepareTempDir(prefix));
}
