// Runs one task as one call of `rm` or `emptyDir`, whose `keep` callback asks the selection.
import { posix } from 'node:path';
import type { KeepEntry, KeepVerdict, RmEntry, RmOptions } from '../../index';
import { promises as api } from '../../index';
import { mayBeInvalidUtf8 } from '../command';
import { cachedLstat, DIRECTORY_STATS, realDirectory } from '../fs-cache';
import { reasonOf, type Failure } from '../output';
import type { Task } from '../selection';
import { TaskMatcher } from '../selection/task-matcher';
import { commonOptions, displayPath, markFound, reportRemoval, type Run } from './context';

const VERDICTS = { remove: false, keep: true, descend: 'self' } as const;

export async function runTask(run: Run, task: Task): Promise<void> {
  const { selection, history, output } = run;
  const { start, keptAncestor: kept } = task;
  if (typeof kept === 'string') {
    output.warn(`'${start || '.'}' is left alone, since it is in '${kept}', which --keep names`);
  }
  if (mayBeInvalidUtf8(start)) {
    markFound(run, task.arguments);
    output.fail(start, 'the name is not UTF-8; --glob can match it');
    return;
  }
  if (kept || history.isUnreachable(task)) return;
  const matcher = new TaskMatcher(selection, task);
  if (task.isSearch || !isSkipped(run, task, matcher)) await callLibrary(run, task, matcher);
}

/** Whether a literal path needs no call: it is a kept directory, or a dry run has listed it. */
function isSkipped(run: Run, task: Task, matcher: TaskMatcher): boolean {
  const { command, selection, history, output } = run;
  const { problem, action } = matcher.decide('.', DIRECTORY_STATS);
  const isKeptDirectory = action === 'keep' && !problem && cachedLstat(task.path)?.isDirectory();
  if (!isKeptDirectory) return history.isRemoved(task, '.');
  // Whoever wrote `--empty --keep '.*' .cache` was thinking of the entries in the directory.
  if ((command.empty || selection.tasks.length === 1) && !selection.isKeptByLiteral(task)) {
    output.warn(`'${task.start}' is left alone, since a wildcard of --keep matches it`);
  }
  return true;
}

async function callLibrary(run: Run, task: Task, matcher: TaskMatcher): Promise<void> {
  const { root = api, command, selection, history, output, signal } = run;
  const { dryRun, verbose, makeWritable, skipLocked, maxRetries, directories } = command;
  /** The directories that -d is to remove and that still exist, and whether each has entries. */
  const expected = new Map<string, boolean>();
  let firstFailure: Failure | undefined;

  function keep(entry: KeepEntry): KeepVerdict {
    const { path } = entry;
    if (history.isRemoved(task, path)) return false;
    const stats = history.originalStats(task, path, entry);
    const { action, matches, problem, state } = matcher.decide(path, stats, entry.name);
    markFound(run, matches);
    if (problem) output.fail(displayPath(task, path), problem);
    if (action === 'remove' && entry.isDirectory() && !state.isSelected) expected.set(path, false);
    if (expected.size > 0 && path !== '.' && expected.has(posix.dirname(path))) {
      expected.set(posix.dirname(path), true);
    }
    return VERDICTS[action];
  }
  function onRemove({ path }: RmEntry): void {
    expected.delete(path);
    reportRemoval(run, task, path);
  }
  function report(error: Failure): void {
    if (task.isSearch) reportSearchFailure(run, task, matcher, error);
    else reportPathFailure(run, task, error);
  }
  const options: RmOptions = {
    ...{ ...commonOptions(run), makeWritable, skipLocked, maxRetries },
    keep: task.isSearch || selection.isSelective || history.isActive ? keep : undefined,
    onRemove: dryRun || verbose || directories ? onRemove : undefined,
    onFailure(error) {
      firstFailure ??= error;
      report(error);
    },
    onProgress: output.progressCallback(dryRun),
  };
  try {
    if (task.isSearch) await search(run, task, options);
    else if (command.empty) await root.emptyDir(task.start, options);
    else await root.rm(task.start, { ...options, recursive: command.recursive || directories });
  } catch (error) {
    signal.throwIfAborted();
    // A call rejects with its first failure, which `onFailure` has usually reported already.
    if (error !== firstFailure) report(error as Failure);
  }
  if (firstFailure && !task.isSearch) return;
  for (const [path, hasEntries] of expected) {
    if (hasEntries) output.fail(displayPath(task, path), 'directory not empty');
  }
}

/**
 * Empties the directory where globs start, so `options.keep` must keep all that they do not match.
 * Without --root that directory may be a symlink, as in a shell. Failures get paths relative to it.
 */
export async function search({ root }: Run, { start }: Task, options: RmOptions): Promise<void> {
  if (root && /^(\.\/+)*$/.test(start)) return root.empty(withRelativePaths('.', options));
  if (root) return root.emptyDir(start, withRelativePaths(start, options));
  if (process.platform === 'win32') {
    const real = `${realDirectory(start || '.')}/`;
    return api.emptyDir(real, withRelativePaths(real, options));
  }
  const directory = await api.openRoot(start || '.').catch((error: unknown) => {
    throw Object.assign(error as Failure, { path: '.' });
  });
  await directory.empty(withRelativePaths('.', options)).finally(() => directory.close());
}

/** Makes the path of each failure relative to `start`, whose own path becomes `.`. */
function withRelativePaths(start: string, options: RmOptions): RmOptions {
  const prefix = start.replace(/\/+$/, '');
  function onFailure(error: Failure): void {
    const below = error.path?.startsWith(prefix) ? error.path.slice(prefix.length) : '';
    const slashed = process.platform === 'win32' ? below.replaceAll('\\', '/') : below;
    options.onFailure?.(Object.assign(error, { path: slashed.replace(/^\/+/, '') || '.' }));
  }
  return { ...options, onFailure };
}

function reportPathFailure(run: Run, task: Task, error: Failure): void {
  const { empty, force } = run.command;
  const { code, syscall, path = task.start } = error;
  // As in GNU rm, -f takes `file/x` for missing. But the ENOTDIR of `link/` must be reported.
  const isBelowFile = code === 'ENOTDIR' && syscall === 'lstat' && !/[\\/]$/.test(task.start);
  if (code === 'ENOENT' || (force && isBelowFile)) return;
  markFound(run, task.arguments);
  const advice = empty && path === task.start ? adviceOnEmptying(task, error) : undefined;
  run.output.fail(path, advice ?? reasonOf(error));
}

/** For the errors of --empty that the user can work around. */
function adviceOnEmptying({ start, path }: Task, { code }: Failure): string | undefined {
  const contents = `-r --glob '${start.replace(/\/+$/, '').replace(/[*?[{(]/g, '[$&]')}/{*,.*}'`;
  if (code === 'EINVAL') {
    return `--empty takes no path that ends in . or ..; give the directory's name, or use ${contents}`;
  }
  if (code !== 'ENOTDIR' || !cachedLstat(path.replace(/\/+$/, ''))?.isSymbolicLink()) return;
  return `it is a symlink, which --empty does not follow; give its target, or use ${contents}`;
}

/** A directory that cannot be entered is only a warning, unless a glob has selected it. */
function reportSearchFailure(run: Run, task: Task, matcher: TaskMatcher, error: Failure): void {
  const { code = '', syscall, path = '.' } = error;
  if (code === 'ENOENT' || (code === 'ENOTDIR' && !run.root)) return;
  const isSelected = path !== '.' && matcher.decide(path, DIRECTORY_STATS).isSelected;
  if (!isSelected && syscall !== 'rm' && ['EACCES', 'EPERM', 'EBUSY'].includes(code)) {
    const directory = displayPath(task, syscall === 'lstat' ? posix.dirname(path) : path);
    const reason = code === 'EBUSY' ? 'it is a mount' : reasonOf(error);
    run.output.warn(`cannot search '${directory}': ${reason}`);
  } else {
    markFound(run, task.arguments);
    run.output.fail(displayPath(task, path), reasonOf(error));
  }
}
