import type { OpenDirectory } from '../call/backend';
import type { Operation } from '../call/forms';
import { AT_FDCWD, AT_RESOLVE_BENEATH } from '../constants';
import { named, type Path } from '../errors/system';
import { binding, emulation, type RootHandle, type Status } from './binding';
import { judgedPath, permit, refusalOf, TO_REMOVE_TREE } from './permission';
import { Rm } from './rm';
import { refused, systemError } from './status';
import { unlinkFrom } from './unlink';

function openDirectory(handle: RootHandle, judged: Buffer | undefined): OpenDirectory {
  let isClosed = false;
  const origin = (syscall: string, path: Path): RootHandle | Error =>
    isClosed ? named('EBADF', syscall, path) : (refusalOf(TO_REMOVE_TREE, judged, path) ?? handle);
  return {
    unlink: (call) => unlinkFrom(origin(call.syscall, call.path), call),
    rm: (path, options) => new Rm(origin('rm', path), path, AT_RESOLVE_BENEATH, options),
    close() {
      isClosed = true;
      binding.closeRoot(handle);
    },
  };
}

export function openRoot<Value>(
  path: Path,
  wrap: (directory: OpenDirectory) => Value,
): Operation<unknown, Value> {
  const origin = permit(TO_REMOVE_TREE, AT_FDCWD, path);
  if (origin instanceof Error) return refused(origin);
  const judged = judgedPath(path);
  const request = { origin, path, flags: 0, emulation };
  return {
    run: () => binding.openRoot(request),
    start(done) {
      binding.openRoot(request, done);
    },
    finish(outcome: RootHandle | Status) {
      if (typeof outcome === 'number') throw systemError(outcome, 'open', path);
      return wrap(openDirectory(outcome, judged));
    },
  };
}
