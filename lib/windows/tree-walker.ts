// Removes a tree by path, depth first. It follows the rules of native/core/rm/ as far as paths allow:
// before it acts in a directory, it checks that the path still leads to that directory.
import type { BigIntStats, Dirent } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { KeepVerdict, RmProgress } from '../base/types';
import { checkVerdict, ReportedEntry } from '../call/entries';
import type { Listeners } from '../call/listeners';
import type { CheckedOptions } from '../call/options';
import { aborted, eisdirError } from '../errors/node';
import { EMPTYING_ADVICE, errorFromCode } from '../errors/system';
import {
  callUser,
  inParallel,
  lstat,
  nested,
  readdir,
  realpathOrSelf,
  sleep,
  type Steps,
} from './effects';
import type { PathNode } from './entry';
import {
  childOf,
  entryOf,
  isSameFile,
  isUnchanged,
  makeWritable,
  removeEvenIfReadOnly,
  restoreMode,
  typeOf,
} from './entry';
import { isMount } from './mount';

const PROGRESS_PERIOD_MS = 100;
/** How often an entry that keeps changing is visited, and a directory that keeps refilling is read. */
const MAX_VERDICTS = 4;
const MAX_PASSES = 4;
const FILES_AT_ONCE = 32;
const RETRIED = ['EBUSY', 'EMFILE', 'ENFILE', 'ENOTEMPTY', 'EPERM'];
const [EISDIR, REGULAR] = [21, 8];

/** 'lost' means that the entry, or a directory above it, has been replaced or moved. */
type Result = 'gone' | 'kept' | 'failed' | 'lost';
type Failure = NodeJS.ErrnoException;

interface CachedVerdict {
  stats: BigIntStats;
  verdict: KeepVerdict;
}

/** Wraps the error of a system call. Anything else that is thrown stops the whole removal. */
class SyscallFailure extends Error {
  constructor(readonly error: Failure) {
    super();
  }
}

/** Throws again what is no SyscallFailure. */
function codeOf(thrown: unknown): string | undefined {
  if (thrown instanceof SyscallFailure) return thrown.error.code;
  throw thrown;
}

/** libuv reports Windows' "access denied" as EPERM. */
const isDenial = (code: string | undefined): boolean => code === 'EACCES' || code === 'EPERM';

export class TreeWalker {
  readonly totals: RmProgress = { files: 0, directories: 0 };
  private reportedAt = performance.now();
  private retries = 0;
  /** The first failure of an attempt decides whether there will be another. */
  private isToBeRetried: boolean | undefined;
  /** What the call first found at its path. No retry acts on anything else. */
  private start: BigIntStats | undefined;
  /** By path, the verdicts on directories that a retry will meet with their mtimes changed. */
  private readonly verdictCache = new Map<string, CachedVerdict>();

  /** `report` is given each failure that is final. */
  constructor(
    public file: string,
    private readonly options: CheckedOptions,
    private readonly listeners: Listeners,
    private readonly report: (error: Failure) => void,
  ) {}

  /** `mustBeDirectory`: the path ended in a slash. */
  *run(mustBeDirectory: boolean): Steps {
    for (let parent: PathNode | undefined; ;) {
      this.isToBeRetried = undefined;
      try {
        parent ??= yield* this.findParent(mustBeDirectory);
        const start: PathNode = { file: this.file, path: '.', parent: undefined };
        if (this.retries === 0 || (yield* this.isStillThere(parent))) {
          const result = yield* this.visit(start, { isKnownFile: false });
          if (result === 'gone') yield* this.confirmGone(parent);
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

  /** The path is resolved only once, since it may lead through a link in the tree itself. */
  private *findParent(mustBeDirectory: boolean): Steps<PathNode> {
    const found = yield* this.call(undefined, lstat, this.file);
    if (mustBeDirectory && !found.isDirectory()) {
      throw new SyscallFailure(errorFromCode('ENOTDIR', 'lstat', this.file));
    }
    const real = yield* realpathOrSelf(dirname(this.file));
    const stats = yield* this.call(undefined, lstat, real);
    this.file = join(real, basename(this.file));
    return { file: real, path: '..', parent: undefined, stats };
  }

  /** The path names nothing now. That is ESTALE if the parent has been moved, with the tree in it. */
  private *confirmGone(parent: PathNode): Steps {
    const { file } = this;
    if (yield* this.isStillThere(parent)) return;
    if (this.options.force) yield* this.call(undefined, lstat, file);
    throw new SyscallFailure(errorFromCode('ESTALE', 'lstat', file));
  }

  private *visit(node: PathNode, { isKnownFile }: { isKnownFile: boolean }): Steps<Result> {
    try {
      if (isKnownFile) return yield* this.remove(node, undefined);
      for (let verdicts = 0; verdicts < MAX_VERDICTS; verdicts++) {
        if (node.parent && !(yield* this.isStillThere(node.parent))) return 'lost';
        const result = yield* this.decide(node, yield* this.call(node.parent, lstat, node.file));
        if (result !== 'lost') return result;
      }
      if (this.options.keep) return 'kept';
      throw new SyscallFailure(errorFromCode('ENOTEMPTY', 'rmdir', node.file));
    } catch (thrown) {
      const isGone = ['ENOENT', ...(node.parent ? ['ENOTDIR'] : [])].includes(codeOf(thrown) ?? '');
      return isGone ? 'gone' : this.fail(thrown);
    }
  }

  private *decide(node: PathNode, now: BigIntStats): Steps<Result> {
    const isEmptied = this.options.empties && !node.parent;
    if (!node.parent) this.checkStart(node, now);
    const { stats, verdict } = isEmptied
      ? { stats: now, verdict: 'self' as const }
      : yield* this.getVerdict(node, now);
    node.stats = stats;
    if (verdict === true || (verdict === 'self' && !stats.isDirectory())) return 'kept';
    if (!stats.isDirectory()) return yield* this.remove(node, stats);

    if (!isEmptied && (yield* this.call(undefined, () => isMount(node, stats), node.file))) {
      throw new SyscallFailure(errorFromCode('EBUSY', 'rmdir', node.file));
    }

    this.verdictCache.set(node.path, { stats, verdict });
    const result = yield* this.removeDirectory(node, stats, verdict === false);
    if (result !== 'failed') this.verdictCache.delete(node.path);
    return result;
  }

  private checkStart({ file }: PathNode, stats: BigIntStats): void {
    const { empties, recursive } = this.options;
    // Only a file that has replaced a file is judged again.
    const isBound = this.start?.isDirectory() || stats.isDirectory() || this.retries > 0;
    if (this.start && isBound && !isSameFile(file, this.start, stats)) {
      throw new SyscallFailure(errorFromCode('ESTALE', 'lstat', file));
    }
    this.start = stats;
    if (empties && !stats.isDirectory()) {
      throw new SyscallFailure(errorFromCode('ENOTDIR', 'scandir', file, EMPTYING_ADVICE.ENOTDIR));
    }
    if (!recursive && stats.isDirectory()) throw new SyscallFailure(eisdirError(file, EISDIR));
  }

  private *getVerdict(node: PathNode, stats: BigIntStats): Steps<CachedVerdict> {
    const { keep } = this.options;
    if (!keep) return { stats, verdict: false };
    const former = this.verdictCache.get(node.path);
    if (former && isSameFile(node.file, former.stats, stats)) return former;
    return { stats, verdict: checkVerdict(yield* callUser(() => keep(entryOf(node, stats)))) };
  }

  private *removeDirectory(
    node: PathNode,
    stats: BigIntStats,
    isToBeRemoved: boolean,
  ): Steps<Result> {
    for (let passes = 1; ; passes++) {
      let result: Result;
      try {
        result = yield* this.empty(node);
      } catch (thrown) {
        // An empty directory can go without being read.
        if (!isDenial(codeOf(thrown)) || !isToBeRemoved || this.options.dryRun) throw thrown;
        return yield* this.remove(node, stats, thrown);
      } finally {
        yield* restoreMode(node);
      }
      if (result !== 'gone' || !isToBeRemoved) return result === 'gone' ? 'kept' : result;
      try {
        return yield* this.remove(node, stats);
      } catch (thrown) {
        if (codeOf(thrown) !== 'ENOTEMPTY') throw thrown;
        if (passes < MAX_PASSES) continue;
        if (this.options.keep) return 'kept';
        throw thrown;
      }
    }
  }

  /** Visits a directory's entries. The result is 'gone' if all of them have been removed. */
  private *empty(node: PathNode): Steps<Result> {
    if (this.options.keep && !(yield* this.isStillThere(node))) return 'lost';
    const entries = yield* this.call(node, readdir, node.file);
    // Without `keep`, regular files are removed several at a time, and need no lstat.
    const isSimple = (entry: Dirent): boolean => !this.options.keep && entry.isFile();
    const files = entries.filter(isSimple);
    const results = new Set<Result>();
    while (files.length > 0 && (yield* this.isStillThere(node))) {
      const some = files.splice(0, this.options.makeWritable ? 1 : FILES_AT_ONCE);
      const visits = some.map(({ name }) => this.visit(childOf(node, name), { isKnownFile: true }));
      for (const result of yield* inParallel(visits)) results.add(result);
    }
    for (const entry of entries.filter((one) => !isSimple(one))) {
      const child = { ...childOf(node, entry.name), isListedAsLink: entry.isSymbolicLink() };
      results.add(yield* nested(this.visit(child, { isKnownFile: false })));
      if (results.has('lost')) return 'lost';
    }
    if (files.length > 0 || !(yield* this.isStillThere(node))) return 'lost';
    return (['failed', 'kept'] as const).find((result) => results.has(result)) ?? 'gone';
  }

  /** Every removal in a tree is made here. It is a regular file if there are no `stats`. */
  private *remove(
    node: PathNode,
    stats: BigIntStats | undefined,
    readError?: unknown,
  ): Steps<Result> {
    const { keep, keepsByName, dryRun } = this.options;
    const { file, path, parent } = node;
    if (keep && stats) {
      if (parent && !(yield* this.isStillThere(parent))) return 'lost';
      const now = yield* this.call(parent, lstat, file);
      const isByName = keepsByName && !stats.isDirectory();
      if (!(isByName ? typeOf(now) === typeOf(stats) : isUnchanged(file, stats, now))) {
        return 'lost';
      }
    }
    const call = stats?.isDirectory() ? 'rmdir' : 'unlink';
    try {
      if (!dryRun) yield* this.call(parent, () => removeEvenIfReadOnly(call, file), file);
    } catch (thrown) {
      throw readError ?? thrown;
    }
    this.totals[call === 'rmdir' ? 'directories' : 'files']++;
    const type = stats ? typeOf(stats) : REGULAR;
    this.listeners.removed(
      keep && stats ? entryOf(node, stats) : new ReportedEntry(basename(file), path, type),
    );
    if (performance.now() - this.reportedAt >= PROGRESS_PERIOD_MS) {
      this.reportedAt = performance.now();
      this.listeners.progressed(this.totals);
    }
    return 'gone';
  }

  /** Whether its path still leads to the directory that was found there. */
  private *isStillThere({ file, parent, stats }: PathNode): Steps<boolean> {
    try {
      return stats !== undefined && isSameFile(file, stats, yield* this.call(parent, lstat, file));
    } catch (thrown) {
      if (['ENOENT', 'ENOTDIR'].includes(codeOf(thrown) ?? '')) return false;
      throw thrown;
    }
  }

  /** Makes a system call that needs permissions on `directory`, which `makeWritable` may grant. */
  private *call<Value>(
    directory: PathNode | undefined,
    effect: (file: string) => Steps<Value>,
    file: string,
  ): Steps<Value> {
    const { signal, dryRun } = this.options;
    for (;;) {
      if (signal?.aborted) throw aborted(signal);
      if (this.listeners.stop) throw this.listeners.stop.reason;
      try {
        return yield* effect(file);
      } catch (thrown) {
        const { code } = thrown as Failure;
        const mayChmod = this.options.makeWritable && !dryRun && isDenial(code);
        if (!(mayChmod && directory && (yield* makeWritable(directory)))) {
          throw new SyscallFailure(thrown as Failure);
        }
      }
    }
  }

  private fail(thrown: unknown): 'failed' {
    const { error } = thrown as SyscallFailure;
    this.isToBeRetried ??=
      this.retries < this.options.maxRetries && RETRIED.includes(error.code ?? '');
    if (!this.isToBeRetried) this.report(error);
    return 'failed';
  }
}
