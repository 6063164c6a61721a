// One task is one call of `rm` or `emptyDir`, whose `keep` asks the selection.
import { posix } from 'node:path';
import { promises as api } from '../../index';
import type { KeepEntry, KeepVerdict, RmEntry, RmOptions } from '../../index';
import { cachedLstat, DIRECTORY_STATS } from '../fs-cache';
import { adviceOnEmptying, NEEDS_RECURSIVE, reasonOf, type Failure } from '../output';
import type { Task } from '../selection';
import { TaskMatcher } from '../selection/task-matcher';
import { mayBeInvalidUtf8 } from '../command-line';
import { commonOptions, reportRemoval, displayPath, type Run } from './context';
import { emptyStart } from './start';

const VERDICTS = { remove: false, keep: true, descend: 'self' } as const;
const PROBLEMS = {
  'is a directory': NEEDS_RECURSIVE,
  'is no directory': 'not a directory',
};

export async function runTask(run: Run, task: Task): Promise<void> {
  const { history, report } = run;
  const { start, keptAncestor, isSearch } = task;
  if (typeof keptAncestor === 'string') {
    report.warn(
      `'${start || '.'}' is left alone, since it is in '${keptAncestor}', which --keep names`,
    );
  }
  if (mayBeInvalidUtf8(start)) {
    report.markFound(task.arguments);
    report.fail(start, 'the name is not UTF-8; --glob can match it');
  } else if (!keptAncestor && !history.isUnreachable(task)) {
    await (isSearch ? search(run, task) : remove(run, task));
  }
}

async function remove(run: Run, task: Task): Promise<void> {
  const { root = api, selection, history, report } = run;
  const { empty, recursive, directories, force } = run.command;
  const { start } = task;
  const { problem, action } = new TaskMatcher(selection, task).decide('.', DIRECTORY_STATS);
  const isKeptDirectory = action === 'keep' && !problem && cachedLstat(task.path)?.isDirectory();
  // Whoever wrote `--empty --keep '.*' .cache` was thinking of the entries in the directory.
  if (
    isKeptDirectory &&
    (empty || selection.tasks.length === 1) &&
    !selection.isKeptByLiteral(task)
  ) {
    report.warn(`'${start}' is left alone, since a wildcard of --keep matches it`);
  }
  if (isKeptDirectory || history.isRemoved(task, '.')) return;

  function onFailure(error: Failure): void {
    const { code, syscall, path = start } = error;
    // As for rm, nothing is at `file/x`. But `link/` is a refusal, which must be seen.
    const isBelowFile = force && code === 'ENOTDIR' && syscall === 'lstat' && !/[\\/]$/.test(start);
    if (code === 'ENOENT' || isBelowFile) return;
    report.markFound(task.arguments);
    const isLink = cachedLstat(task.path.replace(/\/+$/, ''))?.isSymbolicLink();
    const advice = empty && path === start ? adviceOnEmptying(start, error, isLink) : undefined;
    report.fail(path, advice ?? reasonOf(error));
  }
  await callLibrary(run, task, onFailure, (options) =>
    empty
      ? root.emptyDir(start, options)
      : root.rm(start, { ...options, recursive: recursive || directories }),
  );
}

/** Below its start, a glob is the `keep` of an emptying. */
async function search(run: Run, task: Task): Promise<void> {
  const { root, selection, report } = run;
  const matcher = new TaskMatcher(selection, task);
  function onFailure(error: Failure): void {
    const { code = '', syscall, path = '.' } = error;
    if (code === 'ENOENT' || (code === 'ENOTDIR' && !root)) return;
    const isSelected = path !== '.' && matcher.decide(path, DIRECTORY_STATS).isSelected;
    if (!isSelected && syscall !== 'rm' && ['EACCES', 'EPERM', 'EBUSY'].includes(code)) {
      const directory = displayPath(task, syscall === 'lstat' ? posix.dirname(path) : path);
      const reason = code === 'EBUSY' ? 'it is a mount' : reasonOf(error);
      report.warn(`cannot search '${directory}': ${reason}`);
    } else {
      report.markFound(task.arguments);
      report.fail(displayPath(task, path), reasonOf(error));
    }
  }
  await callLibrary(run, task, onFailure, (options) => emptyStart(root, task.start, options));
}

/** Makes a task's call, with the options that all share. Each failure reaches `onFailure` once. */
async function callLibrary(
  run: Run,
  task: Task,
  onFailure: (error: Failure) => void,
  call: (options: RmOptions) => Promise<void>,
): Promise<void> {
  const { selection, history, report, signal } = run;
  const { dryRun, verbose, makeWritable, skipLocked, maxRetries, directories } = run.command;
  const matcher = new TaskMatcher(selection, task);
  /**
   * The directories that -d is to remove, until they have gone, and whether each holds anything.
   */
  const expected = new Map<string, boolean>();

  function keep(entry: KeepEntry): KeepVerdict {
    const { path } = entry;
    if (history.isRemoved(task, path)) return false;
    const { action, matches, problem, state } = matcher.decide(
      path,
      history.originalStats(task, path, entry),
      entry.name,
    );
    if (matches.length > 0) report.markFound(matches);
    if (problem) report.fail(displayPath(task, path), PROBLEMS[problem]);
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

  let first: Failure | undefined;
  await call({
    ...{ ...commonOptions(run), makeWritable, skipLocked, maxRetries },
    keep: task.isSearch || selection.isSelective || history.isActive ? keep : undefined,
    onRemove: dryRun || verbose || directories ? onRemove : undefined,
    onFailure(error) {
      first ??= error;
      onFailure(error);
    },
    onProgress: report.progressOfCall(),
  }).catch((error: unknown) => {
    signal.throwIfAborted();
    if (error !== first) onFailure(error as Failure);
  });
  if (first && !task.isSearch) return;
  for (const [path, hasEntries] of expected) {
    if (hasEntries) report.fail(displayPath(task, path), 'directory not empty');
  }
}
