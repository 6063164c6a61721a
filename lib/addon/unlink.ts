import type { UnlinkCall } from '../call/backend';
import { SUCCESS, type Done, type Operation } from '../call/forms';
import { AT_RESOLVE_BENEATH, FD_NONE } from '../constants';
import { dress, messageOf, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type UnlinkOutcome, type UnlinkRequest } from './binding';
import { kindOfStatus, refused } from './status';

abstract class Unlink implements Operation<UnlinkOutcome> {
  declare protected readonly path: Path;

  constructor(path: Path) {
    this.path = path;
  }

  protected get syscall(): string {
    return 'unlink';
  }

  abstract run(): UnlinkOutcome;
  abstract start(done: Done<UnlinkOutcome>): void;

  finish(outcome: UnlinkOutcome): void {
    if (outcome === SUCCESS) return;
    const { syscall } = this;
    const kind = kindOfStatus(typeof outcome === 'number' ? outcome : outcome.error);
    const path = pathText(this.path);
    const error = dress(new Error(messageOf(kind, syscall, path)), kind, syscall, path);
    throw typeof outcome === 'number' ? error : Object.assign(error, { keptAs: outcome.keptAs });
  }
}

/** `fs.unlink`. */
export class UnlinkPath extends Unlink {
  /** While no instance is alive, a full collection makes V8 discard the code that it has optimised. */
  static readonly survivor = new UnlinkPath('');

  run(): UnlinkOutcome {
    return binding.unlinkPathNow(this.path);
  }

  start(done: Done<UnlinkOutcome>): void {
    binding.unlinkPath(this.path, done);
  }
}

class UnlinkFrom extends Unlink {
  constructor(
    private readonly origin: Origin,
    private readonly call: UnlinkCall,
  ) {
    super(call.path);
  }

  protected override get syscall(): string {
    return this.call.syscall;
  }

  run(): UnlinkOutcome {
    return binding.unlink(this.request());
  }

  start(done: Done<UnlinkOutcome>): void {
    const { origin, call } = this;
    const isPlainInRoot = typeof origin === 'object' && call.fd === FD_NONE && call.flags === 0;
    if (isPlainInRoot) binding.unlinkInRoot(origin, call.path, emulation, done);
    else binding.unlink(this.request(), done);
  }

  private request(): UnlinkRequest {
    const { origin, call } = this;
    const flags = call.flags | (typeof origin === 'object' ? AT_RESOLVE_BENEATH : 0);
    return { origin, path: call.path, flags, emulation, fd: call.fd };
  }
}

/** A root confines the call, and an error refuses it. */
export function unlinkFrom(origin: Origin | Error, call: UnlinkCall): Operation<unknown> {
  return origin instanceof Error ? refused(origin) : new UnlinkFrom(origin, call);
}
