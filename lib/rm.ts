import { AsyncResource } from 'node:async_hooks';
import { constants } from 'node:os';
import { onAbort } from './abort';
import { checkPath } from './arguments';
import { binding, type Done, type Origin, type Path, type RmOutcome } from './binding';
import { AT_FDCWD } from './constants';
import { emulation } from './emulation';
import { aborted, isDirectory } from './node-errors';
import { later, type Operation } from './operation';
import { permit, TO_REMOVE_ENTRY, TO_REMOVE_TREE } from './permission';
import { checkRmOptions, type CheckedOptions } from './rm-options';
import { pathText, systemError } from './system-error';

export class Rm implements Operation<RmOutcome> {
  /** Why the call was stopped or never started. It is boxed, since anything can be thrown. */
  private stop: { reason: unknown } | undefined;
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
    return this.origin instanceof Error ? 0 : this.call(this.origin);
  }

  start(done: Done<RmOutcome>): void {
    const { signal, onProgress } = this.options;
    if (signal?.aborted) this.halt(aborted(signal));
    if (this.stop || this.origin instanceof Error) {
      later(done, 0);
      return;
    }
    const unsubscribe =
      signal &&
      onAbort(signal, () => {
        this.halt(aborted(signal));
      });
    const report = onProgress && AsyncResource.bind(this.report.bind(this));
    this.ticket = this.call(this.origin, report, (outcome) => {
      this.ticket = undefined;
      unsubscribe?.();
      done(outcome);
    }) as number;
  }

  finish(outcome: RmOutcome): void {
    const { files = 0, directories = 0, failure } = typeof outcome === 'number' ? {} : outcome;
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
    const { recursive, force, maxRetries, retryDelay, concurrency } = this.options;
    const settings = [recursive, force, maxRetries, retryDelay, concurrency] as const;
    return binding.rm(origin, this.path, this.flags, emulation, ...settings, report, done);
  }

  private report(files: number, directories: number): void {
    const { onProgress } = this.options;
    try {
      onProgress?.({ files, directories });
    } catch (error) {
      this.halt(error);
    }
  }

  private halt(reason: unknown): void {
    this.stop ??= { reason };
    if (this.ticket !== undefined) binding.cancel(this.ticket);
  }
}

export function prepareRm(path: unknown, options: unknown, form: 'sync' | 'async'): Rm {
  const checkedPath = checkPath(path);
  const checked = checkRmOptions(options, form);
  const origin = permit(
    checked.recursive ? TO_REMOVE_TREE : TO_REMOVE_ENTRY,
    AT_FDCWD,
    checkedPath,
  );
  return new Rm(origin, checkedPath, 0, checked);
}
