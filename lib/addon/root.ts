import type { OpenDirectory } from '../call/backend';
import type { Operation } from '../call/forms';
import { AT_FDCWD, AT_RESOLVE_BENEATH } from '../constants';
import { named, type Path } from '../errors/system';
import { binding, emulation, type Origin, type RootRef, type Status } from './binding';
import { judgedPath, permit, refusalOf, TO_REMOVE_TREE } from './permission';
import { Rm } from './rm';
import { refused, systemError } from './status';
import { unlinkFrom } from './unlink';

function openDirectory(handle: RootRef, judged: Buffer | undefined): OpenDirectory {
  let isClosed = false;
  const origin = (syscall: string, path: Path): RootRef | Error =>
    isClosed ? named('EBADF', syscall, path) : (refusalOf(TO_REMOVE_TREE, judged, path) ?? handle);
  return {
    unlink: (call) => unlinkFrom(origin(call.syscall, call.path), call),
    rm: (path, options) => new Rm(origin('rm', path), path, AT_RESOLVE_BENEATH, options),
    // The parent's grant covers all that is beneath it, whatever links lead there.
    openRoot: (path, wrap) => open(origin('open', path), path, AT_RESOLVE_BENEATH, judged, wrap),
    close() {
      isClosed = true;
      binding.closeRoot(handle);
    },
  };
}

/** `judged` is the path that the permission model is asked about at each call of the new root. */
function open<Value>(
  origin: Origin | Error,
  path: Path,
  flags: number,
  judged: Buffer | undefined,
  wrap: (directory: OpenDirectory) => Value,
): Operation<unknown, Value> {
  if (origin instanceof Error) return refused(origin);
  const request = { origin, path, flags, emulation };
  return {
    run: () => binding.openRoot(request),
    start(done) {
      binding.openRoot(request, done);
    },
    finish(outcome: RootRef | Status) {
      if (typeof outcome === 'number') throw systemError(outcome, 'open', path);
      return wrap(openDirectory(outcome, judged));
    },
  };
}

export function openRoot<Value>(
  path: Path,
  wrap: (directory: OpenDirectory) => Value,
): Operation<unknown, Value> {
  return open(permit(TO_REMOVE_TREE, AT_FDCWD, path), path, 0, judgedPath(path), wrap);
}
