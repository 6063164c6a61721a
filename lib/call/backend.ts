// What a back end gives the entry points. All arguments have been checked.
import type { Path } from '../errors/system';
import type { Capabilities } from '../types';
import type { Operation } from './forms';
import type { CheckedOptions } from './options';

/** `unlink`, `unlinkat` and `funlinkat` are one operation. */
export interface UnlinkCall {
  /** The name that its errors bear. */
  syscall: string;
  path: Path;
  fd: number;
  flags: number;
  /** Keeps a `FileHandle` from being collected, and so closed, before the call settles. */
  handles: unknown;
}

/** What stands behind a `Root`. */
export interface OpenDirectory {
  unlink(call: UnlinkCall): Operation<unknown>;
  rm(path: Path, options: CheckedOptions): Operation<unknown>;
  openRoot<Value>(path: Path, wrap: (directory: OpenDirectory) => Value): Operation<unknown, Value>;
  close(): void;
}

export interface LockCall {
  path: Path;
  wait: number;
  signal: AbortSignal | undefined;
}

/** What stands behind a lock or a temporary directory. */
export interface HeldLock {
  path: Path;
  fd: number;
  /** It is called once. */
  end(): Operation<unknown>;
}

export interface Backend {
  unlink(path: Path): Operation<unknown>;
  unlinkat(dfd: number, call: UnlinkCall): Operation<unknown>;
  rm(path: Path, options: CheckedOptions): Operation<unknown>;
  /** `wrap` makes the call's value. */
  openRoot<Value>(path: Path, wrap: (directory: OpenDirectory) => Value): Operation<unknown, Value>;
  lock<Value>(call: LockCall, wrap: (held: HeldLock) => Value): Operation<unknown, Value>;
  tempDir<Value>(prefix: Path, wrap: (held: HeldLock) => Value): Operation<unknown, Value>;
  capabilities(): Capabilities;
  /** Runs a caller's callback, from within an operation's `done`, as `node:fs` would. */
  runCallback: (callback: () => unknown) => void;
}
