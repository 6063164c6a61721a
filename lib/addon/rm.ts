import { VERDICTS_BY_AGE } from '../age';
import { asyncHooks, os } from '../builtins';
import { onAbort } from '../call/abort';
import { Audience } from '../call/audience';
import type { Done, Operation } from '../call/forms';
import type { CheckedOptions } from '../call/options';
import { aborted, isDirectory } from '../errors/node';
import { EMPTYING_ADVICE, errorOfKind, named, pathText, type Path } from '../errors/system';
import { binding, emulation, type Origin, type RmOutcome, type RmRequest } from './binding';
import { enterRemoval, isExiting, leaveRemoval } from './exit';
import { Letters, verdictCode } from './letters';
import { kindOfStatus } from './status';

/** For a call whose error, if it has one, is known here alone. */
const UNTOLD = { files: 0, directories: 0, failure: undefined };

/** One bit each, in the order of native/rm_call.cc. */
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
  private readonly audience: Audience;
  private ticket: number | undefined;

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
    this.audience = new Audience(options, () => {
      if (this.ticket !== undefined) binding.cancel(this.ticket);
    });
    if (origin instanceof Error) this.audience.halt(origin);
  }

  run(): RmOutcome {
    if (this.origin instanceof Error) return UNTOLD;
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
    const { audience } = this;
    const { signal, onProgress, onFailure } = this.options;
    audience.isSettled = false;
    audience.listeners.onProgress = onProgress && asyncHooks().AsyncResource.bind(onProgress);
    audience.listeners.onFailure = onFailure && asyncHooks().AsyncResource.bind(onFailure);
    if (signal?.aborted) audience.halt(aborted(signal));
    if (isExiting()) audience.halt(named('ECANCELED', 'rm', this.path));
    if (audience.stop || this.origin instanceof Error) {
      binding.defer(() => {
        done(UNTOLD);
      });
      return;
    }
    const unsubscribe =
      signal &&
      onAbort(signal, () => {
        audience.halt(aborted(signal));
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
        leaveRemoval();
        unsubscribe?.();
        if (!audience.hasPromises) {
          done(outcome);
          return;
        }
        // A promise that the last letters have rejected says so only after this turn.
        binding.defer(() => {
          done(typeof outcome === 'number' ? UNTOLD : outcome);
        });
      },
    ) as number;
  }

  finish(outcome: RmOutcome): void {
    if (typeof outcome === 'number') return;
    const { audience } = this;
    const { files, directories, failure } = outcome;
    // With `onFailure` it has come in a letter.
    if (failure && !audience.stop && !audience.firstFailure) {
      this.fail(failure.error, failure.syscall, failure.path);
    }
    audience.progressed({ files, directories });
    audience.settle();
  }

  private call(
    origin: Origin,
    onLetters?: RmRequest['onLetters'],
    done?: Done<RmOutcome>,
  ): RmOutcome {
    const { path, flags, options, audience } = this;
    const { maxRetries, retryDelay, concurrency, cutoff } = options;
    const ageTable =
      cutoff === undefined
        ? undefined
        : Float64Array.of(cutoff, ...VERDICTS_BY_AGE.map(verdictCode));
    const onProgress =
      options.onProgress &&
      ((files: number, directories: number) => {
        audience.progressed({ files, directories });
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
        onLetters,
      },
      done,
      this.held,
    );
  }

  private reader(reply: ((answers: Float64Array) => void) | undefined): RmRequest['onLetters'] {
    const { keep, cutoff, onRemove, onFailure } = this.options;
    // With a cutoff, the addon looks its verdicts up in the age table.
    if ((!keep || cutoff !== undefined) && !onRemove && !onFailure) return undefined;
    const letters = new Letters(keep, this.audience, {
      isOver: () => reply !== undefined && this.ticket === undefined,
      failed: this.fail.bind(this),
      reply,
    });
    return letters.read.bind(letters);
  }

  /** `below` is the path from the starting point, and empty for that itself. */
  private fail(status: number, syscall: string, below: string): void {
    const path = below === '' ? this.path : `${pathText(this.path).replace(/\/+$/, '')}/${below}`;
    const isRefusal = syscall === 'rm' && status === os().constants.errno.EISDIR;
    const kind = kindOfStatus(status);
    const advice = this.options.empties && below === '' ? EMPTYING_ADVICE[kind.code] : undefined;
    this.audience.failed(
      isRefusal
        ? isDirectory(pathText(path), status)
        : errorOfKind({ ...kind, text: advice ?? kind.text }, syscall, path),
    );
  }
}
