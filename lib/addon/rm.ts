import { AsyncResource } from 'node:async_hooks';
import { constants } from 'node:os';
import { onAbort } from '../call/abort';
import type { Done, Operation } from '../call/forms';
import type { CheckedOptions } from '../call/rm-options';
import { aborted, isDirectory } from '../errors/node';
import { named, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type RmOutcome } from './binding';
import { enterRemoval, isExiting, leaveRemoval } from './exit';
import { systemError } from './status';

/** For a call that was stopped, whose error is known here alone. */
const STOPPED = { files: 0, directories: 0, failure: undefined };

export class Rm implements Operation<RmOutcome> {
  /** Why the call was stopped or never started. It is boxed, since anything can be thrown. */
  private stop: { reason: unknown } | undefined;
  /** Bound to the async context of the call. */
  private onProgress: CheckedOptions['onProgress'];
  private ticket: number | undefined;

  /** An error for `origin` refuses the call. It still gets its last `onProgress`. */
  constructor(
    private readonly origin: Origin | Error,
    private readonly path: Path,
    private readonly flags: number,
    private readonly options: CheckedOptions,
  ) {
    if (origin instanceof Error) this.stop = { reason: origin };
  }

  run(): RmOutcome {
    return this.origin instanceof Error ? STOPPED : this.call(this.origin);
  }

  start(done: Done<RmOutcome>): void {
    const { signal, onProgress } = this.options;
    this.onProgress = onProgress && AsyncResource.bind(onProgress);
    if (signal?.aborted) this.halt(aborted(signal));
    if (isExiting()) this.halt(named('ECANCELED', 'rm', this.path));
    if (this.stop || this.origin instanceof Error) {
      binding.defer(() => {
        done(STOPPED);
      });
      return;
    }
    const unsubscribe =
      signal &&
      onAbort(signal, () => {
        this.halt(aborted(signal));
      });
    const report = onProgress && this.report.bind(this);
    enterRemoval();
    this.ticket = this.call(this.origin, report, (outcome) => {
      this.ticket = undefined;
      leaveRemoval();
      unsubscribe?.();
      done(outcome);
    }) as number;
  }

  finish(outcome: RmOutcome): void {
    if (typeof outcome === 'number') return;
    const { files, directories, failure } = outcome;
    this.report(files, directories);
    if (this.stop) throw this.stop.reason;
    if (failure === undefined) return;
    const { error, syscall, path = this.path } = failure;
    if (syscall === 'rm' && error === constants.errno.EISDIR)
      throw isDirectory(pathText(path), error);
    throw systemError(error, syscall, path);
  }

  private call(
    origin: Origin,
    report?: (files: number, directories: number) => void,
    done?: Done<RmOutcome>,
  ): RmOutcome {
    const { path, flags, options } = this;
    return binding.rm({ origin, path, flags, emulation, options, onProgress: report }, done);
  }

  private report(files: number, directories: number): void {
    try {
      this.onProgress?.call(undefined, { files, directories });
    } catch (error) {
      this.halt(error);
    }
  }

  private halt(reason: unknown): void {
    this.stop ??= { reason };
    if (this.ticket !== undefined) binding.cancel(this.ticket);
  }
}
