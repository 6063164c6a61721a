// The addon's interface. native/addon.cc is the other side.
import { loadAddon } from './load';
import type { Capabilities } from './types';

export type Path = string | Uint8Array;

/** An open directory that the addon owns. */
export interface RootHandle {
  readonly opaque: 'RootHandle';
}

/** Where a relative path starts: a descriptor, a directory's absolute path, or a root. */
export type Origin = number | string | RootHandle;

/** 0 for success. Anything else is for `describeError`. */
export type Status = number;

export type UnlinkOutcome = Status | { error: Status; keptAs: string };

export type Done<Outcome> = (outcome: Outcome) => void;

/** Given `done`, an operation runs off this thread, and what it returns is not its outcome. */
export interface Binding {
  unlink(
    origin: Origin,
    path: Path,
    flags: number,
    emulation: number,
    fd: number,
    done?: Done<UnlinkOutcome>,
  ): UnlinkOutcome;
  openRoot(
    origin: Origin,
    path: Path,
    flags: 0,
    emulation: 0,
    done?: Done<RootHandle | Status>,
  ): RootHandle | Status;
  closeRoot(handle: RootHandle): void;
  capabilities(emulation: number): Capabilities;
  describeError(status: Status): { errno: number; text: string; name?: string };
}

export const binding = loadAddon() as Binding;
