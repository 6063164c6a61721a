// The addon's interface. native/napi/addon.cc is the other side.
import { addon } from './load';
import type { Done } from '../call/forms';
import { invalidValue } from '../errors/node';
import type { Description, Path } from '../errors/system';
import type { Capabilities } from '../types';

/** An open directory that the addon owns. */
export interface RootRef {
  readonly opaque: 'RootHandle';
}

/**
 * Where a relative path starts: a descriptor or `AT_FDCWD`, a directory's absolute path, or a root.
 */
export type Origin = number | string | RootRef;

/** `SUCCESS`, or a code for `describeError`. */
export type Status = number;

/** What every request has. */
export interface PathAt {
  origin: Origin;
  path: Path;
  flags: number;
  emulation: number;
}

export interface UnlinkRequest extends PathAt {
  fd: number;
}

export interface RmRequest extends PathAt {
  /** The options that are on or off. See rm.ts. */
  switches: number;
  maxRetries: number;
  retryDelay: number;
  concurrency: number;
  /** For `olderThan` alone: the cutoff, and then the codes of `VERDICTS_BY_AGE`. */
  ageTable: Float64Array | undefined;
  onProgress: ((files: number, directories: number) => void) | undefined;
  /** It must be there if the options have `keep`, `onRemove` or `onFailure`. See letters.ts. */
  onEvents: ((numbers: ArrayBuffer, texts: string) => Float64Array | undefined) | undefined;
}

export interface TakeRequest extends PathAt {
  /** For `tempDir`, whose prefix is the path. */
  isDirectory: boolean;
  wait: number;
}

/** A lock or a temporary directory. */
export interface Taken {
  id: number;
  fd: number;
  suffix: string;
}

export type UnlinkOutcome = Status | { error: Status; keptAs: string };

/** A number is plain success. A failure's path is from the starting point. */
export type RmOutcome =
  | number
  | {
      files: number;
      directories: number;
      failure: { error: Status; syscall: string; path: string } | undefined;
    };

/** Given `done`, an operation runs off this thread, and what it returns is not its outcome. */
interface Binding {
  /** As `fs.unlink`, these two meet the working directory when their work starts. */
  unlinkPath(path: Path, done: Done<Status>): void;
  unlinkPathNow(path: Path): Status;
  unlink(request: UnlinkRequest, done?: Done<UnlinkOutcome>): UnlinkOutcome;
  /** The commonest request of a `Root`, without the cost of named fields. */
  unlinkInRoot(root: RootRef, path: Path, emulation: number, done: Done<Status>): void;
  /** Given `done`, these two return a ticket for `cancel`. `held` is a temporary directory's. */
  rm(request: RmRequest, done: Done<RmOutcome> | undefined, held: number | undefined): RmOutcome;
  take(request: TakeRequest, done?: Done<Taken | Status>): Taken | Status;
  /** Removes a lock's file if it should, and lets go. */
  release(held: number, done?: Done<Status>): Status;
  unlock(held: number): void;
  /** Only before the call's `done`. */
  cancel(id: number): void;
  reply(id: number, answers: Float64Array): void;
  cancelAll(): void;
  /** Calls `done` in a later turn of the event loop, whatever timers are faked. */
  defer(done: () => void): void;
  /** Within a `done`: has its ticks and microtasks run before the next `done` is called. */
  endBatch(): void;
  /** Reports an uncaught exception at once, in the current async context. */
  throwUncaught(error: unknown): void;
  openRoot(request: PathAt, done?: Done<RootRef | Status>): RootRef | Status;
  closeRoot(handle: RootRef): void;
  capabilities(emulation: number): Capabilities;
  describeError(status: Status): Description;
}

export const binding = addon as Binding;

function bitOf(name: string, setting: string): number {
  if (name === 'resolveBeneath') return 1;
  if (name === 'funlinkat') return 2;
  const reason = "must list only 'resolveBeneath' and 'funlinkat'";
  throw invalidValue('process.env.UNLINKAT_EMULATE', reason, setting);
}

const setting = process.env.UNLINKAT_EMULATE ?? '';

/** The emulations that `UNLINKAT_EMULATE` forces, as the addon takes them. */
export const emulation = [...(setting.match(/[^,\s]+/g) ?? [])].reduce(
  (bits, name) => bits | bitOf(name, setting),
  0,
);
