// The addon's interface. native/addon.cc is the other side.
import { addon } from './load';
import type { Capabilities } from './types';

export type Path = string | Uint8Array;

/** An open directory that the addon owns. */
export interface RootHandle {
  readonly opaque: 'RootHandle';
}

/**
 * Where a relative path starts: a descriptor, a directory's absolute path, or a root. `AT_FDCWD` is
 * the working directory of the call, and `undefined` that of the moment when its work is done.
 */
export type Origin = number | string | RootHandle | undefined;

/** `SUCCESS`, or a code for `describeError`. */
export type Status = number;

export const SUCCESS = 0;

export type UnlinkOutcome = Status | { error: Status; keptAs: string };

/** A number is plain success. A failure without a path is about the call's own. */
export type RmOutcome =
  | number
  | {
      files: number;
      directories: number;
      failure: { error: Status; syscall: string; path: string | undefined } | undefined;
    };

export type Done<Outcome> = (outcome: Outcome) => void;

/** Given `done`, an operation runs off this thread, and what it returns is not its outcome. */
interface Binding {
  unlink(
    origin: Origin,
    path: Path,
    flags: number,
    emulation: number,
    fd: number,
    done?: Done<UnlinkOutcome>,
  ): UnlinkOutcome;
  /** Given `done`, it returns a ticket for `cancel`. */
  rm(
    origin: Origin,
    path: Path,
    flags: number,
    emulation: number,
    recursive: boolean,
    force: boolean,
    maxRetries: number,
    retryDelay: number,
    concurrency: number,
    onProgress?: (files: number, directories: number) => void,
    done?: Done<RmOutcome>,
  ): RmOutcome;
  /** Only before the call's `done`. */
  cancel(ticket: number): void;
  cancelAll(): void;
  /** Calls `done` in a later turn of the event loop, whatever timers are faked. */
  defer(done: () => void): void;
  /**
   * Only within a `done`. What `callback` throws is an uncaught exception there and then, and its
   * ticks and microtasks run before the next `done`.
   */
  runCallback(callback: () => unknown): void;
  openRoot(
    origin: Origin,
    path: Path,
    flags: 0,
    emulation: 0,
    done?: Done<RootHandle | Status>,
  ): RootHandle | Status;
  closeRoot(handle: RootHandle): void;
  capabilities(emulation: number): Capabilities;
  describeError(status: Status): {
    errno: number;
    text: string;
    name?: string;
    isReplacement?: true;
  };
}

/** Without an addon nothing reaches it: see backend.ts. */
export const binding = addon as Binding;
