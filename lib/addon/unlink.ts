// The operations are object literals. The shape of a class dies with its last instance, and V8 then
// discards all the code that it has optimised for it.
import type { UnlinkCall } from '../call/backend';
import { SUCCESS, type Done, type Operation } from '../call/forms';
import { AT_RESOLVE_BENEATH, FD_NONE } from '../constants';
import { addErrorFields, messageOf, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type UnlinkOutcome, type UnlinkRequest } from './binding';
import { kindOfStatus, refused } from './status';

interface Unlink extends Operation<UnlinkOutcome> {
  syscall: string;
  path: Path;
}

interface UnlinkFrom extends Unlink, UnlinkRequest, UnlinkCall {}

function finish(this: Unlink, outcome: UnlinkOutcome): void {
  if (outcome === SUCCESS) return;
  const { syscall } = this;
  const kind = kindOfStatus(typeof outcome === 'number' ? outcome : outcome.error);
  const path = pathText(this.path);
  const error = addErrorFields(new Error(messageOf(kind, syscall, path)), kind, syscall, path);
  throw typeof outcome === 'number' ? error : Object.assign(error, { keptAs: outcome.keptAs });
}

function runPath(this: Unlink): UnlinkOutcome {
  return binding.unlinkPathNow(this.path);
}

function startPath(this: Unlink, done: Done<UnlinkOutcome>): void {
  binding.unlinkPath(this.path, done);
}

/** `fs.unlink`. */
export function unlinkPath(path: Path): Unlink {
  return { syscall: 'unlink', path, run: runPath, start: startPath, finish };
}

function run(this: UnlinkFrom): UnlinkOutcome {
  return binding.unlink(this);
}

function start(this: UnlinkFrom, done: Done<UnlinkOutcome>): void {
  const { origin } = this;
  const isPlainInRoot =
    typeof origin === 'object' && this.fd === FD_NONE && (this.flags & ~AT_RESOLVE_BENEATH) === 0;
  if (isPlainInRoot) binding.unlinkInRoot(origin, this.path, emulation, done);
  else binding.unlink(this, done);
}

/** A root confines the call, and an error refuses it. */
export function unlinkFrom(origin: Origin | Error, call: UnlinkCall): Operation<unknown> {
  if (origin instanceof Error) return refused(origin);
  const { syscall, path, fd, handles } = call;
  const flags = call.flags | (typeof origin === 'object' ? AT_RESOLVE_BENEATH : 0);
  const unlink: UnlinkFrom = {
    syscall,
    origin,
    path,
    fd,
    flags,
    emulation,
    handles,
    run,
    start,
    finish,
  };
  return unlink;
}
