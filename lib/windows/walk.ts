// `rm` and `emptyDir` one entry at a time, by path, for the options that `fs.rm` lacks.
import type { BigIntStats } from 'node:fs';
import { basename, join } from 'node:path';
import { checkVerdict, Entry, EntryToJudge } from '../call/entries';
import type { CheckedOptions } from '../call/rm-options';
import { aborted, isDirectory } from '../errors/node';
import { fromFs, named } from '../errors/system';
import type { KeepVerdict, RmProgress } from '../types';
import { chmod, consult, lstat, readdir, remove, sleep, type Steps } from './effects';

const PROGRESS_PERIOD_MS = 100;
const MOST_JUDGMENTS = 4;
const RETRIED = ['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM'];
const EISDIR = 21;

type Fate = 'gone' | 'stays' | 'replaced';

interface Place {
  file: string;
  /** From the starting point. */
  path: string;
  parent: Place | undefined;
  formerMode?: number;
}

/** A failed system call, as opposed to what a caller's callback throws. */
class Refusal extends Error {
  constructor(readonly error: NodeJS.ErrnoException) {
    super();
  }
}

const typeOf = (stats: BigIntStats): number => Number(stats.mode >> 12n) & 15;
const inMs = (ns: bigint): number => Number(ns / 10n ** 9n) * 1e3 + Number(ns % 10n ** 9n) / 1e6;

function isAsJudged(then: BigIntStats, now: BigIntStats): boolean {
  if (then.dev !== now.dev || then.ino !== now.ino || typeOf(then) !== typeOf(now)) return false;
  if (then.isDirectory()) return then.birthtimeNs === now.birthtimeNs;
  const isUntouched = then.nlink > 1n || then.ctimeNs === now.ctimeNs;
  return isUntouched && then.size === now.size && then.mtimeNs === now.mtimeNs;
}

export class Walk {
  private readonly totals: RmProgress = { files: 0, directories: 0 };
  private reportedAt = performance.now();
  private firstFailure: Error | undefined;

  /** `describe` gives an error the path that the caller knows. */
  constructor(
    private readonly options: CheckedOptions,
    private readonly describe: (error: Error) => Error,
  ) {}

  *run(file: string, refusal: Error | undefined): Steps {
    try {
      if (refusal) this.fail(refusal);
      else yield* this.visit({ file, path: '.', parent: undefined });
      if (this.options.signal?.aborted) throw aborted(this.options.signal);
    } finally {
      this.options.onProgress?.(this.totals);
    }
    if (this.firstFailure) throw this.firstFailure;
  }

  private *visit(place: Place): Steps<Fate> {
    try {
      for (let judgments = 0; judgments < MOST_JUDGMENTS; judgments++) {
        const fate = yield* this.decide(place, yield* this.call(place.parent, lstat, place.file));
        if (fate !== 'replaced') return fate;
      }
    } catch (thrown) {
      if (!(thrown instanceof Refusal)) throw thrown;
      if (thrown.error.code === 'ENOENT' && (place.parent ?? this.options.force)) return 'gone';
      this.fail(fromFs(thrown.error) as Error);
    }
    return 'stays';
  }

  private *decide(place: Place, stats: BigIntStats): Steps<Fate> {
    const { empties, recursive, dryRun } = this.options;
    const isEmptied = empties && !place.parent;
    if (isEmptied && !stats.isDirectory())
      throw new Refusal(named('ENOTDIR', 'scandir', place.file));
    if (!recursive && stats.isDirectory()) throw new Refusal(isDirectory(place.file, EISDIR));

    const verdict = isEmptied ? 'self' : yield* this.judge(place, stats);
    if (verdict === true || (verdict === 'self' && !stats.isDirectory())) return 'stays';
    try {
      if (stats.isDirectory()) {
        const fate = yield* this.empty(place, stats);
        if (fate !== 'gone' || verdict === 'self') return fate === 'gone' ? 'stays' : fate;
      }
      if (yield* this.isReplaced(place, stats)) return 'replaced';
      const call = stats.isDirectory() ? 'rmdir' : 'unlink';
      if (!dryRun) yield* this.call(place.parent, (file) => remove(call, file), place.file);
      delete place.formerMode;
    } finally {
      if (place.formerMode !== undefined) yield* this.setMode(place.file, stats, place.formerMode);
    }
    this.count(place, stats);
    return 'gone';
  }

  private *judge({ file, path }: Place, stats: BigIntStats): Steps<KeepVerdict> {
    const { keep } = this.options;
    if (!keep) return false;
    const [size, atimeMs, mtimeMs] = [Number(stats.size), inMs(stats.atimeNs), inMs(stats.mtimeNs)];
    const entry = new EntryToJudge(basename(file), path, typeOf(stats), size, atimeMs, mtimeMs);
    return checkVerdict(yield* consult(() => keep(entry)));
  }

  /** 'gone' if all its entries are. It is checked before each, since each is reached through it. */
  private *empty(place: Place, stats: BigIntStats): Steps<Fate> {
    if (yield* this.isReplaced(place, stats)) return 'replaced';
    let fate: Fate = 'gone';
    for (const name of yield* this.call(place, readdir, place.file)) {
      if (yield* this.isReplaced(place, stats)) return 'replaced';
      const path = place.parent ? `${place.path}/${name}` : name;
      const child = { file: join(place.file, name), path, parent: place };
      if ((yield* this.visit(child)) === 'stays') fate = 'stays';
    }
    return fate;
  }

  private *isReplaced({ file, parent }: Place, stats: BigIntStats): Steps<boolean> {
    if (!this.options.keep) return false;
    return !isAsJudged(stats, yield* this.call(parent, lstat, file));
  }

  /** Makes a system call that needs rights to `directory`, with the retries. */
  private *call<Value>(
    directory: Place | undefined,
    effect: (file: string) => Steps<Value>,
    file: string,
  ): Steps<Value> {
    const { signal, maxRetries, retryDelay } = this.options;
    for (let retries = 0; ;) {
      if (signal?.aborted) throw aborted(signal);
      try {
        return yield* effect(file);
      } catch (thrown) {
        const error = thrown as NodeJS.ErrnoException;
        const isDenied = error.code === 'EACCES' || error.code === 'EPERM';
        if (isDenied && directory && (yield* this.openUp(directory))) continue;
        if (retries === maxRetries || !RETRIED.includes(error.code ?? '')) throw new Refusal(error);
      }
      yield* sleep(retryDelay * ++retries);
    }
  }

  private *openUp(place: Place): Steps<boolean> {
    const { makeWritable, dryRun } = this.options;
    if (!makeWritable || dryRun || place.formerMode !== undefined) return false;
    const mode = yield* this.setMode(place.file, undefined, undefined);
    if (mode !== undefined) place.formerMode = mode;
    return mode !== undefined;
  }

  /** Without a mode, gives the owner all rights. Returns the former one, if it was a directory. */
  private *setMode(
    file: string,
    expected: BigIntStats | undefined,
    mode: number | undefined,
  ): Steps<number | undefined> {
    try {
      const stats = yield* lstat(file);
      if (!stats.isDirectory() || (expected && expected.ino !== stats.ino)) return undefined;
      const former = Number(stats.mode) & 0o7777;
      yield* chmod(file, mode ?? former | 0o700);
      return former;
    } catch {
      return undefined;
    }
  }

  private count({ file, path }: Place, stats: BigIntStats): void {
    this.totals[stats.isDirectory() ? 'directories' : 'files']++;
    this.options.onRemove?.(new Entry(basename(file), path, typeOf(stats)));
    if (performance.now() - this.reportedAt < PROGRESS_PERIOD_MS) return;
    this.reportedAt = performance.now();
    this.options.onProgress?.({ ...this.totals });
  }

  private fail(error: Error): void {
    const described = this.describe(error);
    this.firstFailure ??= described;
    this.options.onFailure?.(described);
  }
}
