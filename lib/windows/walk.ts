// `rm` and `emptyDir` by path. It follows the rules of native/core/rm/ as far as paths allow.
import type { BigIntStats, Dirent } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Audience } from '../call/audience';
import { checkVerdict, Entry } from '../call/entries';
import type { CheckedOptions } from '../call/options';
import { aborted, isDirectory } from '../errors/node';
import { EMPTYING_ADVICE, named } from '../errors/system';
import type { KeepVerdict, RmProgress } from '../types';
import {
  consult,
  lstat,
  nested,
  readdir,
  realpathOrSelf,
  sleep,
  together,
  type Steps,
} from './effects';
import { isMount } from './mount';
import {
  childOf,
  entryOf,
  isAsJudged,
  isSameFile,
  openUp,
  removeEvenIfReadOnly,
  restore,
  typeOf,
} from './place';
import type { Place } from './place';

const PROGRESS_PERIOD_MS = 100;
const MOST_JUDGMENTS = 4;
const MOST_READINGS = 4;
const FILES_AT_ONCE = 32;
const RETRIED = ['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM'];
const [EISDIR, REGULAR] = [21, 8];

/** 'lost': the name, or one above it, no longer means what it did. */
type Fate = 'gone' | 'kept' | 'stuck' | 'lost';
type Failure = NodeJS.ErrnoException;

interface Judgment {
  stats: BigIntStats;
  verdict: KeepVerdict;
}

/** A failed system call, as opposed to what stops the walk. */
class Refusal extends Error {
  constructor(readonly error: Failure) {
    super();
  }
}

function codeOf(thrown: unknown): string | undefined {
  if (thrown instanceof Refusal) return thrown.error.code;
  throw thrown;
}

/** libuv reports Windows' "access denied" as EPERM. */
const isDenial = (code: string | undefined): boolean => code === 'EACCES' || code === 'EPERM';

export class Walk {
  readonly totals: RmProgress = { files: 0, directories: 0 };
  private reportedAt = performance.now();
  private retries = 0;
  /** The first failure of an attempt decides whether there will be another. */
  private isToBeRetried: boolean | undefined;
  private start: BigIntStats | undefined;
  /** By path, of the directories that a failure has kept. They look fresh only by our doing. */
  private readonly precedents = new Map<string, Judgment>();

  /** `report` is given each failure that is final. */
  constructor(
    public file: string,
    private readonly options: CheckedOptions,
    private readonly audience: Audience,
    private readonly report: (error: Failure) => void,
  ) {}

  /** `mustBeDirectory`: the path ended in a slash. */
  *run(mustBeDirectory: boolean): Steps {
    for (let parent: Place | undefined; ;) {
      this.isToBeRetried = undefined;
      try {
        parent ??= yield* this.findParent(mustBeDirectory);
        const start: Place = { file: this.file, path: '.', parent: undefined };
        if (this.retries === 0 || (yield* this.isInPlace(parent))) {
          if ((yield* this.visit(start)) === 'gone') yield* this.confirmGone(parent);
        } else {
          yield* this.confirmGone(parent);
        }
      } catch (thrown) {
        if (codeOf(thrown) !== 'ENOENT' || !this.options.force) this.fail(thrown);
      }
      if (!(this.isToBeRetried as boolean | undefined)) return;
      yield* sleep(this.options.retryDelay * ++this.retries);
    }
  }

  /** The path is resolved once, since a link in it may lie in what is about to go. */
  private *findParent(mustBeDirectory: boolean): Steps<Place> {
    const found = yield* this.call(undefined, lstat, this.file);
    if (mustBeDirectory && !found.isDirectory())
      throw new Refusal(named('ENOTDIR', 'lstat', this.file));
    const real = yield* realpathOrSelf(dirname(this.file));
    const stats = yield* this.call(undefined, lstat, real);
    this.file = join(real, basename(this.file));
    return { file: real, path: '..', parent: undefined, stats };
  }

  /** A parent that cannot be found again proves nothing about the tree. */
  private *confirmGone(parent: Place): Steps {
    const { file } = this;
    if (yield* this.isInPlace(parent)) return;
    if (this.options.force) yield* this.call(undefined, lstat, file);
    throw new Refusal(named('ESTALE', 'lstat', file));
  }

  private *visit(place: Place, isKnownFile = false): Steps<Fate> {
    try {
      if (isKnownFile) return yield* this.remove(place, undefined);
      for (let judgments = 0; judgments < MOST_JUDGMENTS; judgments++) {
        if (place.parent && !(yield* this.isInPlace(place.parent))) return 'lost';
        const fate = yield* this.decide(place, yield* this.call(place.parent, lstat, place.file));
        if (fate !== 'lost') return fate;
      }
      if (this.options.keep) return 'kept';
      throw new Refusal(named('ENOTEMPTY', 'rmdir', place.file));
    } catch (thrown) {
      const isGone = ['ENOENT', ...(place.parent ? ['ENOTDIR'] : [])].includes(
        codeOf(thrown) ?? '',
      );
      return isGone ? 'gone' : this.fail(thrown);
    }
  }

  private *decide(place: Place, now: BigIntStats): Steps<Fate> {
    const isEmptied = this.options.empties && !place.parent;
    if (!place.parent) this.checkStart(place, now);
    const { stats, verdict } = isEmptied
      ? { stats: now, verdict: 'self' as const }
      : yield* this.judge(place, now);
    place.stats = stats;
    if (verdict === true || (verdict === 'self' && !stats.isDirectory())) return 'kept';
    if (!stats.isDirectory()) return yield* this.remove(place, stats);

    if (!isEmptied && (yield* this.call(undefined, () => isMount(place, stats), place.file))) {
      throw new Refusal(named('EBUSY', 'rmdir', place.file));
    }

    this.precedents.set(place.path, { stats, verdict });
    const fate = yield* this.removeDirectory(place, stats, verdict === false);
    if (fate !== 'stuck') this.precedents.delete(place.path);
    return fate;
  }

  private checkStart({ file }: Place, stats: BigIntStats): void {
    const { empties, recursive } = this.options;
    const isBound = this.start && (this.start.isDirectory() || this.retries > 0);
    if (this.start && isBound && !isSameFile(file, this.start, stats)) {
      throw new Refusal(named('ESTALE', 'lstat', file));
    }
    this.start = stats;
    if (empties && !stats.isDirectory())
      throw new Refusal(named('ENOTDIR', 'scandir', file, EMPTYING_ADVICE.ENOTDIR));
    if (!recursive && stats.isDirectory()) throw new Refusal(isDirectory(file, EISDIR));
  }

  private *judge(place: Place, stats: BigIntStats): Steps<Judgment> {
    const { keep } = this.options;
    if (!keep) return { stats, verdict: false };
    const former = this.precedents.get(place.path);
    if (former && isSameFile(place.file, former.stats, stats)) return former;
    return { stats, verdict: checkVerdict(yield* consult(() => keep(entryOf(place, stats)))) };
  }

  private *removeDirectory(place: Place, stats: BigIntStats, isToGo: boolean): Steps<Fate> {
    for (let readings = 1; ; readings++) {
      let fate: Fate;
      try {
        fate = yield* this.empty(place);
      } catch (thrown) {
        // An empty directory can go without being read.
        if (!isDenial(codeOf(thrown)) || !isToGo || this.options.dryRun) throw thrown;
        return yield* this.remove(place, stats, thrown);
      } finally {
        yield* restore(place);
      }
      if (fate !== 'gone' || !isToGo) return fate === 'gone' ? 'kept' : fate;
      try {
        return yield* this.remove(place, stats);
      } catch (thrown) {
        if (codeOf(thrown) !== 'ENOTEMPTY') throw thrown;
        if (readings < MOST_READINGS) continue;
        if (this.options.keep) return 'kept';
        throw thrown;
      }
    }
  }

  /** 'gone' if all its entries are. */
  private *empty(place: Place): Steps<Fate> {
    if (this.options.keep && !(yield* this.isInPlace(place))) return 'lost';
    const entries = yield* this.call(place, readdir, place.file);
    // With no verdict to wait for, files go several at a time, and need no second look.
    const isSimple = (entry: Dirent): boolean => !this.options.keep && entry.isFile();
    const files = entries.filter(isSimple);
    const fates = new Set<Fate>();
    while (files.length > 0 && (yield* this.isInPlace(place))) {
      const some = files.splice(0, this.options.makeWritable ? 1 : FILES_AT_ONCE);
      const visits = some.map(({ name }) => this.visit(childOf(place, name), true));
      for (const fate of yield* together(visits)) fates.add(fate);
    }
    for (const entry of entries.filter((one) => !isSimple(one))) {
      const child = { ...childOf(place, entry.name), isListedAsLink: entry.isSymbolicLink() };
      if (fates.add(yield* nested(this.visit(child))).has('lost')) return 'lost';
    }
    if (files.length > 0 || !(yield* this.isInPlace(place))) return 'lost';
    return (['stuck', 'kept'] as const).find((fate) => fates.has(fate)) ?? 'gone';
  }

  /** Every removal is made here. Without `stats` it is a regular file. */
  private *remove(place: Place, stats: BigIntStats | undefined, instead?: unknown): Steps<Fate> {
    const { keep, keepsByName, dryRun } = this.options;
    const { file, path, parent } = place;
    if (keep && stats) {
      if (parent && !(yield* this.isInPlace(parent))) return 'lost';
      const now = yield* this.call(parent, lstat, file);
      const isByName = keepsByName && !stats.isDirectory();
      if (!(isByName ? typeOf(now) === typeOf(stats) : isAsJudged(file, stats, now))) return 'lost';
    }
    const call = stats?.isDirectory() ? 'rmdir' : 'unlink';
    try {
      if (!dryRun) yield* this.call(parent, () => removeEvenIfReadOnly(call, file), file);
    } catch (thrown) {
      throw instead ?? thrown;
    }
    this.totals[call === 'rmdir' ? 'directories' : 'files']++;
    const type = stats ? typeOf(stats) : REGULAR;
    this.audience.removed(
      keep && stats ? entryOf(place, stats) : new Entry(basename(file), path, type),
    );
    if (performance.now() - this.reportedAt >= PROGRESS_PERIOD_MS) {
      this.reportedAt = performance.now();
      this.audience.progressed({ ...this.totals });
    }
    return 'gone';
  }

  /** Whether its path still leads to the directory that was found there. */
  private *isInPlace({ file, parent, stats }: Place): Steps<boolean> {
    try {
      return stats !== undefined && isSameFile(file, stats, yield* this.call(parent, lstat, file));
    } catch (thrown) {
      if (['ENOENT', 'ENOTDIR'].includes(codeOf(thrown) ?? '')) return false;
      throw thrown;
    }
  }

  /** Makes a system call that needs rights to `directory`. */
  private *call<Value>(
    directory: Place | undefined,
    effect: (file: string) => Steps<Value>,
    file: string,
  ): Steps<Value> {
    const { signal, makeWritable, dryRun } = this.options;
    for (;;) {
      if (signal?.aborted) throw aborted(signal);
      if (this.audience.stop) throw this.audience.stop.reason;
      try {
        return yield* effect(file);
      } catch (thrown) {
        const { code } = thrown as Failure;
        const mayOpenUp = makeWritable && !dryRun && isDenial(code);
        if (!(mayOpenUp && directory && (yield* openUp(directory))))
          throw new Refusal(thrown as Failure);
      }
    }
  }

  private fail(thrown: unknown): 'stuck' {
    const { error } = thrown as Refusal;
    this.isToBeRetried ??=
      this.retries < this.options.maxRetries && RETRIED.includes(error.code ?? '');
    if (!this.isToBeRetried) this.report(error);
    return 'stuck';
  }
}
