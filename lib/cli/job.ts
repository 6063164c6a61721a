// Carries a command out, one argument after another, through the public API.
import { realpathSync } from 'node:fs';
import { posix } from 'node:path';
import { promises as api } from '../index';
import type { KeepEntry, KeepVerdict, RmOptions, RmProgress, Root } from '../index';
import { describeTotals, type Output } from './output';
import { Keeper, searchesOf, type Search } from './patterns';
import { isGarbled, type Command } from './usage';

type Failure = Error & { code?: string; syscall?: string; path?: string };
type Keep = (entry: KeepEntry) => KeepVerdict;

/** The path of an entry as it is printed. */
function under(start: string, path: string): string {
  if (path === '.') return start || '.';
  return start === '' || start.endsWith('/') ? start + path : `${start}/${path}`;
}

export function reasonOf({ code, message }: Failure): string {
  if (code === 'ERR_FS_EISDIR') return 'is a directory, which needs -r';
  return /^\w+: (.*?), \w+ '/.exec(message)?.[1] ?? message;
}

export class Job {
  hasFailed = false;
  totals: RmProgress = { files: 0, directories: 0 };
  private readonly keeper: Keeper | undefined;
  /** What a dry run has printed, if its arguments can overlap. */
  private readonly printed: Set<string> | undefined;

  constructor(
    private readonly command: Command,
    private readonly root: Root | undefined,
    private readonly output: Output,
    private readonly signal: AbortSignal,
  ) {
    const { keep, dryRun, paths, glob } = command;
    if (keep.length > 0) this.keeper = new Keeper(keep, command.root ?? '.');
    if (dryRun && (glob || paths.length > 1)) this.printed = new Set();
  }

  async run(): Promise<void> {
    const { paths, glob, force } = this.command;
    const plans = paths.map((path) => ({
      path,
      searches: glob ? searchesOf(path) : [{ start: path, test: undefined }],
      mayBeMissing: force,
    }));
    // Paths may overlap or repeat, so what an earlier one removes is not missing.
    for (const plan of force ? [] : plans.slice(1)) {
      plan.mayBeMissing = await this.visitAll(plan.searches, true);
    }
    for (const { path, searches, mayBeMissing } of plans) {
      if (isGarbled(path)) this.fail(path, 'the name is not UTF-8; --glob can match it');
      else if (!(await this.visitAll(searches, false)) && !mayBeMissing) {
        this.fail(path, glob ? 'nothing matches' : 'no such file or directory');
      }
    }
  }

  /** Returns whether there was anything. With `onlyLooks` nothing is removed or reported. */
  private async visitAll(searches: Search[], onlyLooks: boolean): Promise<boolean> {
    let found = false;
    for (const { start, test } of searches) {
      const visit = test ? this.search(start, test, onlyLooks) : this.remove(start, onlyLooks);
      found = (await visit) || found;
    }
    return found;
  }

  private async remove(path: string, onlyLooks: boolean): Promise<boolean> {
    const { keeper, root = api } = this;
    const { empty, recursive, force } = this.command;
    const isKeptDirectory = keeper?.keeps(path, ['.'], true);
    if (onlyLooks || keeper?.keepsAbove(path) || (empty && isKeptDirectory)) {
      const look = root.rm(path, { recursive: true, keep: () => true, signal: this.signal });
      return look.then(
        () => true,
        (error: unknown) => this.isThere(error as Failure),
      );
    }

    const keep: Keep | undefined =
      keeper &&
      ((entry) => keeper.keeps(under(path, entry.path), [entry.path], entry.isDirectory()));
    let found = true;
    const onFailure = (error: Failure): void => {
      // As for rm, nothing is at `file/x`. But `link/` is a refusal, which must be seen.
      const isBelowFile =
        force && error.code === 'ENOTDIR' && error.syscall === 'lstat' && !path.endsWith('/');
      if (error.code === 'ENOENT' || isBelowFile) found = false;
      else if (error.code !== 'ERR_FS_EISDIR' || !isKeptDirectory)
        this.fail(error.path ?? path, reasonOf(error));
    };
    await this.watch(path, keep, onFailure, (options) =>
      empty ? root.emptyDir(path, options) : root.rm(path, { ...options, recursive }),
    );
    return found;
  }

  /** Below its start, a glob is the `keep` of an emptying. */
  private async search(start: string, test: NonNullable<Search['test']>, onlyLooks: boolean) {
    const { empty, recursive } = this.command;
    const isAllKept = onlyLooks || this.keeper?.keepsAbove(`${start}*`);
    /** The matches whose contents go. */
    const doomed = new Set<string>();
    let found = false;

    const keep: Keep = (entry) => {
      const { path } = entry;
      const isDirectory = entry.isDirectory();
      let top = posix.dirname(path);
      while (top !== '.' && !doomed.has(top)) top = posix.dirname(top);
      const { matches, leadsOn } =
        top === '.' ? test(path, isDirectory) : { matches: false, leadsOn: false };
      found ||= matches;
      if (isAllKept) return found || !leadsOn || 'self';
      const below = top === '.' ? [path] : [path, path.slice(top.length + 1)];
      if (this.keeper?.keeps(start + path, below, isDirectory)) return true;
      if (top !== '.') return false;
      if (matches && isDirectory && (empty || recursive)) {
        doomed.add(path);
        return empty && 'self';
      }
      if (matches && !isDirectory && !empty) return false;
      if (matches)
        this.fail(start + path, empty ? 'not a directory' : 'is a directory, which needs -r');
      return !leadsOn || 'self';
    };

    const onFailure = (error: Failure): void => {
      if (onlyLooks || error.code === 'ENOENT' || (error.code === 'ENOTDIR' && !this.root)) return;
      found = true;
      this.fail(error.path ?? start, reasonOf(error));
    };
    await this.watch(start, keep, onFailure, (options) => this.emptyStart(start, options));
    return found;
  }

  /** Outside a root the start of a glob may be a link, as in a shell. */
  private async emptyStart(start: string, options: RmOptions): Promise<void> {
    if (this.root) {
      const isRoot = /^(\.\/+)*$/.test(start);
      return isRoot ? this.root.empty(options) : this.root.emptyDir(start, options);
    }
    const real = process.platform === 'win32' ? realpathSync.native(start || '.') : undefined;
    if (real !== undefined) return api.emptyDir(real, options);
    const directory = await api.openRoot(start || '.');
    const onFailure = (error: Failure): void => {
      options.onFailure?.(
        Object.assign(error, { path: under(start, posix.normalize(error.path ?? '.')) }),
      );
    };
    await directory.empty({ ...options, onFailure }).finally(() => directory.close());
  }

  /** Makes a call with the options that all share. Each failure reaches `onFailure` once. */
  private async watch(
    start: string,
    keep: Keep | undefined,
    onFailure: (error: Failure) => void,
    call: (options: RmOptions) => Promise<void>,
  ): Promise<void> {
    const { dryRun, verbose, makeWritable, maxRetries } = this.command;
    const before = this.totals;
    let first: Failure | undefined;
    await call({
      ...{ dryRun, makeWritable, maxRetries, keep, signal: this.signal },
      onRemove:
        dryRun || verbose
          ? ({ path }) => {
              this.print(under(start, path));
            }
          : undefined,
      onFailure(error) {
        first ??= error;
        onFailure(error);
      },
      onProgress: ({ files, directories }) => {
        this.totals = {
          files: before.files + files,
          directories: before.directories + directories,
        };
        this.output.progress(`${describeTotals(this.totals)} ${dryRun ? 'found' : 'removed'}`);
      },
    }).catch((error: unknown) => {
      this.signal.throwIfAborted();
      if (error !== first) onFailure(error as Failure);
    });
  }

  private isThere(error: Failure): boolean {
    this.signal.throwIfAborted();
    return error.code !== 'ENOENT';
  }

  private print(path: string): void {
    const key = this.printed && posix.normalize(path).replace(/\/$/, '');
    if (key === undefined || !this.printed?.has(key)) this.output.print(path);
    if (key !== undefined) this.printed?.add(key);
  }

  private fail(path: string, reason: string): void {
    this.hasFailed = true;
    this.output.complain(`cannot remove '${path}': ${reason}`);
  }
}
