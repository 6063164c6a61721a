import { asyncHooks, os } from '../builtins';
import { onAbort } from '../call/abort';
import type { Done, Operation } from '../call/forms';
import type { CheckedOptions } from '../call/rm-options';
import { aborted, isDirectory } from '../errors/node';
import { named, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type RmOutcome, type RmRequest } from './binding';
import { enterRemoval, isExiting, leaveRemoval } from './exit';
import { Letters } from './letters';
import { systemError } from './status';

/** For a call that was stopped, whose error is known here alone. */
const STOPPED = { files: 0, directories: 0, failure: undefined };

/** `rm` and `emptyDir`. */
export class Rm implements Operation<RmOutcome> {
  /** Why the call was stopped or never started. It is boxed, since anything can be thrown. */
  private stop: { reason: unknown } | undefined;
  /** Bound to the async context of the call. */
  private onProgress: CheckedOptions['onProgress'];
  private onFailure: CheckedOptions['onFailure'];
  private firstFailure: Error | undefined;
  private ticket: number | undefined;
  private isOver = false;

  /** An error for `origin` refuses the call. It still gets its last `onProgress`. */
  constructor(
    private readonly origin: Origin | Error,
    private readonly path: Path,
    private readonly flags: number,
    private readonly options: CheckedOptions,
  ) {
    if (origin instanceof Error) this.stop = { reason: origin };
    this.onFailure = options.onFailure;
  }

  run(): RmOutcome {
    if (this.origin instanceof Error) return STOPPED;
    const onLetters = this.reader(undefined);
    if (onLetters === undefined) return this.call(this.origin);
    // A callback may end the process while helpers are at work.
    enterRemoval();
    try {
      return this.call(this.origin, onLetters);
    } finally {
      leaveRemoval();
    }
  }

  start(done: Done<RmOutcome>): void {
    const { signal, onProgress, onFailure } = this.options;
    this.onProgress = onProgress && asyncHooks().AsyncResource.bind(onProgress);
    this.onFailure = onFailure && asyncHooks().AsyncResource.bind(onFailure);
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
    const onLetters = this.reader((answers) => {
      if (this.ticket !== undefined) binding.reply(this.ticket, answers);
    });
    enterRemoval();
    this.ticket = this.call(
      this.origin,
      onLetters && asyncHooks().AsyncResource.bind(onLetters),
      (outcome) => {
        this.ticket = undefined;
        this.isOver = true;
        leaveRemoval();
        unsubscribe?.();
        done(outcome);
      },
    ) as number;
  }

  finish(outcome: RmOutcome): void {
    if (typeof outcome === 'number') return;
    const { files, directories, failure } = outcome;
    // A failure at the starting point comes in no letter.
    if (failure && !this.stop && !this.firstFailure) {
      this.fail(failure.error, failure.syscall, failure.path ?? this.path);
    }
    this.report(files, directories);
    if (this.stop) throw this.stop.reason;
    if (this.firstFailure) throw this.firstFailure;
  }

  private call(
    origin: Origin,
    onLetters?: RmRequest['onLetters'],
    done?: Done<RmOutcome>,
  ): RmOutcome {
    const { path, flags, options } = this;
    const onProgress = this.onProgress && this.report.bind(this);
    return binding.rm({ origin, path, flags, emulation, options, onProgress, onLetters }, done);
  }

  private reader(reply: ((answers: Float64Array) => void) | undefined): RmRequest['onLetters'] {
    const { keep, onRemove, onFailure } = this.options;
    if (!keep && !onRemove && !onFailure) return undefined;
    const letters = new Letters(this.options, {
      isStopped: () => this.stop !== undefined || this.isOver,
      halt: this.halt.bind(this),
      failed: (status, syscall, path) => {
        const start = pathText(this.path).replace(/\/+$/, '');
        this.fail(status, syscall, path === '.' ? this.path : `${start}/${path}`);
      },
      reply,
    });
    return letters.read.bind(letters);
  }

  private fail(status: number, syscall: string, path: Path): void {
    const isRefusal = syscall === 'rm' && status === os().constants.errno.EISDIR;
    const error = isRefusal
      ? isDirectory(pathText(path), status)
      : systemError(status, syscall, path);
    this.firstFailure ??= error;
    try {
      this.onFailure?.call(undefined, error);
    } catch (thrown) {
      this.onFailure = undefined;
      this.halt(thrown);
    }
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
