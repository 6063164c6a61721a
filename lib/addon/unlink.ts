import { checkDescriptor, checkFlags, checkPath } from './arguments';
import { binding, SUCCESS, type Done, type Origin, type Path, type UnlinkOutcome } from './binding';
import { AT_FDCWD, FD_NONE } from './constants';
import { emulation } from './emulation';
import type { Operation } from './operation';
import { refused } from './refused';
import { permit, TO_UNLINK } from './permission';
import { systemError } from './system-error';

export class Unlink implements Operation<UnlinkOutcome> {
  constructor(
    private readonly syscall: string,
    private readonly origin: Origin,
    private readonly path: Path,
    private readonly fd: number,
    private readonly flags: number,
    /** Keeps a `FileHandle` from being collected, and so closed, before the call settles. */
    readonly handles?: unknown,
  ) {}

  run(): UnlinkOutcome {
    return binding.unlink(this.origin, this.path, this.flags, emulation, this.fd);
  }

  start(done: Done<UnlinkOutcome>): void {
    binding.unlink(this.origin, this.path, this.flags, emulation, this.fd, done);
  }

  finish(outcome: UnlinkOutcome): void {
    if (outcome === SUCCESS) return;
    if (typeof outcome === 'number') throw systemError(outcome, this.syscall, this.path);
    const { error, keptAs } = outcome;
    throw Object.assign(systemError(error, this.syscall, this.path), { keptAs });
  }
}

function prepare(
  syscall: string,
  dfd: unknown,
  path: unknown,
  fd: unknown,
  flags: unknown,
): Operation<unknown> {
  const directory = checkDescriptor(dfd, 'dfd');
  const checkedPath = checkPath(path);
  const file = checkDescriptor(fd, 'fd');
  const checkedFlags = checkFlags(flags);
  const origin = permit(TO_UNLINK, directory, checkedPath);
  if (origin instanceof Error) return refused(origin);
  const handles = typeof dfd === 'number' && typeof fd === 'number' ? undefined : [dfd, fd];
  return new Unlink(
    syscall,
    syscall === 'unlink' && origin === AT_FDCWD ? undefined : origin,
    checkedPath,
    file,
    checkedFlags,
    handles,
  );
}

export function prepareUnlink(path: unknown): Operation<unknown> {
  return prepare('unlink', AT_FDCWD, path, FD_NONE, 0);
}

export function prepareUnlinkat(dfd: unknown, path: unknown, flags: unknown): Operation<unknown> {
  return prepare('unlinkat', dfd, path, FD_NONE, flags);
}

export function prepareFunlinkat(
  dfd: unknown,
  path: unknown,
  fd: unknown,
  flags: unknown,
): Operation<unknown> {
  return prepare('funlinkat', dfd, path, fd, flags);
}
