import type { UnlinkCall } from '../call/backend';
import { SUCCESS, type Done, type Operation } from '../call/forms';
import type { Path } from '../errors/system';
import { binding, emulation, type Origin, type UnlinkOutcome, type UnlinkRequest } from './binding';
import { refused, systemError } from './status';

export class Unlink implements Operation<UnlinkOutcome> {
  constructor(
    private readonly syscall: string,
    private readonly path: Path,
    private readonly request: UnlinkRequest | Path,
    readonly handles?: unknown,
  ) {}

  run(): UnlinkOutcome {
    return binding.unlink(this.request);
  }

  start(done: Done<UnlinkOutcome>): void {
    binding.unlink(this.request, done);
  }

  finish(outcome: UnlinkOutcome): void {
    if (outcome === SUCCESS) return;
    if (typeof outcome === 'number') throw systemError(outcome, this.syscall, this.path);
    const { error, keptAs } = outcome;
    throw Object.assign(systemError(error, this.syscall, this.path), { keptAs });
  }
}

/** An error for `origin` refuses the call. */
export function unlinkFrom(
  origin: Origin | Error,
  call: UnlinkCall,
  moreFlags = 0,
): Operation<unknown> {
  if (origin instanceof Error) return refused(origin);
  const { syscall, path, fd, handles } = call;
  const flags = call.flags | moreFlags;
  return new Unlink(syscall, path, { origin, path, flags, emulation, fd }, handles);
}
