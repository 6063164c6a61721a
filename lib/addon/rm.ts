import { VERDICTS_BY_AGE } from '../age';
import { asyncHooks, os } from '../builtins';
import { onAbort } from '../call/abort';
import { Listeners } from '../call/listeners';
import type { Done, Operation } from '../call/forms';
import type { CheckedOptions } from '../call/options';
import { aborted, isDirectory } from '../errors/node';
import { EMPTYING_ADVICE, errorOfKind, named, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type RmOutcome, type RmRequest } from './binding';
import { enterRemoval, isExiting, leaveRemoval } from './exit';
import { EventReader, verdictCode } from './events';
import { kindOfStatus } from './status';

/** For a call whose error, if it has one, is known here alone. */
const NO_RESULT = { files: 0, directories: 0, failure: undefined };

/** One bit each, in the order of native/napi/rm_call.cc. */
function switchesOf(options: CheckedOptions): number {
  const { recursive, force, empties, emptiesOrigin, dryRun, makeWritable, skipLocked } = options;
  const low = +recursive | (+force << 1) | (+empties << 2) | (+emptiesOrigin << 3);
  const middle = (+dryRun << 4) | (+makeWritable << 5) | (+skipLocked << 6);
  return (
    low |
    middle |
    (options.keep ? 1 << 7 : 0) |
    (options.onRemove ? 1 << 8 : 0) |
    (options.onFailure ? 1 << 9 : 0) |
    (options.keepsByName ? 1 << 10 : 0)
  );
}

/** `rm` and `emptyDir`. */
export class Rm implements Operation<RmOutcome> {
  private readonly listeners: Listeners;
  private id: number | undefined;

  /**
   * An error for `origin` refuses the call. It still gets its last `onProgress`. `held` is the
   * ticket of the temporary directory that the path must name.
   */
  constructor(
    private readonly origin: Origin | Error,
    private readonly path: Path,
    private readonly flags: number,
    private readonly options: CheckedOptions,
    private readonly held?: number,
  ) {
    this.listeners = new Listeners(options, () => {
      if (this.id !== undefined) binding.cancel(this.id);
    });
    if (origin instanceof Error) this.listeners.stopWith(origin);
  }

  run(): RmOutcome {
    if (this.origin instanceof Error) return NO_RESULT;
    const onEvents = this.reader(undefined);
    if (onEvents === undefined) return this.call(this.origin);
    // A callback may end the process while helpers are at work.
    enterRemoval();
    try {
      return this.call(this.origin, onEvents);
    } finally {
      leaveRemoval();
    }
  }

  start(done: Done<RmOutcome>): void {
    const { listeners } = this;
    const { signal, onProgress, onFailure } = this.options;
    listeners.isSettled = false;
    listeners.callbacks.onProgress = onProgress && asyncHooks().AsyncResource.bind(onProgress);
    listeners.callbacks.onFailure = onFailure && asyncHooks().AsyncResource.bind(onFailure);
    if (signal?.aborted) listeners.stopWith(aborted(signal));
    if (isExiting()) listeners.stopWith(named('ECANCELED', 'rm', this.path));
    if (listeners.stop || this.origin instanceof Error) {
      binding.defer(() => {
        done(NO_RESULT);
      });
      return;
    }
    const unsubscribe =
      signal &&
      onAbort(signal, () => {
        listeners.stopWith(aborted(signal));
      });
    const onEvents = this.reader((answers) => {
      if (this.id !== undefined) binding.reply(this.id, answers);
    });
    enterRemoval();
    this.id = this.call(
      this.origin,
      onEvents && asyncHooks().AsyncResource.bind(onEvents),
      (outcome) => {
        this.id = undefined;
        leaveRemoval();
        unsubscribe?.();
        if (!listeners.hasPromises) {
          done(outcome);
          return;
        }
        // A promise that the last letters have rejected says so only after this turn.
        binding.defer(() => {
          done(typeof outcome === 'number' ? NO_RESULT : outcome);
        });
      },
    ) as number;
  }

  finish(outcome: RmOutcome): void {
    if (typeof outcome === 'number') return;
    const { listeners } = this;
    const { files, directories, failure } = outcome;
    // With `onFailure` it has come in a letter.
    if (failure && !listeners.stop && !listeners.firstFailure) {
      this.fail(failure.error, failure.syscall, failure.path);
    }
    listeners.progressed({ files, directories });
    listeners.throwIfFailed();
  }

  private call(
    origin: Origin,
    onEvents?: RmRequest['onEvents'],
    done?: Done<RmOutcome>,
  ): RmOutcome {
    const { path, flags, options, listeners } = this;
    const { maxRetries, retryDelay, concurrency, cutoff } = options;
    const ageTable =
      cutoff === undefined
        ? undefined
        : Float64Array.of(cutoff, ...VERDICTS_BY_AGE.map(verdictCode));
    const onProgress =
      options.onProgress &&
      ((files: number, directories: number) => {
        listeners.progressed({ files, directories });
      });
    const switches = switchesOf(options);
    return binding.rm(
      {
        origin,
        path,
        flags,
        emulation,
        switches,
        maxRetries,
        retryDelay,
        concurrency,
        ageTable,
        onProgress,
        onEvents,
      },
      done,
      this.held,
    );
  }

  private reader(reply: ((answers: Float64Array) => void) | undefined): RmRequest['onEvents'] {
    const { keep, cutoff, onRemove, onFailure } = this.options;
    // With a cutoff, the addon looks its verdicts up in the age table.
    if ((!keep || cutoff !== undefined) && !onRemove && !onFailure) return undefined;
    const reader = new EventReader(keep, this.listeners, {
      isOver: () => reply !== undefined && this.id === undefined,
      failed: this.fail.bind(this),
      reply,
    });
    return reader.read.bind(reader);
  }

  /** `below` is the path from the starting point, and empty for that itself. */
  private fail(status: number, syscall: string, below: string): void {
    const path = below === '' ? this.path : `${pathText(this.path).replace(/\/+$/, '')}/${below}`;
    const isRefusal = syscall === 'rm' && status === os().constants.errno.EISDIR;
    const kind = kindOfStatus(status);
    const advice = this.options.empties && below === '' ? EMPTYING_ADVICE[kind.code] : undefined;
    this.listeners.failed(
      isRefusal
        ? isDirectory(pathText(path), status)
        : errorOfKind({ ...kind, text: advice ?? kind.text }, syscall, path),
    );
  }
}
