// Runs the command: its tasks in order, and then the report on the arguments that name nothing.
import type { Root } from '../../index';
import { mayBeInvalidUtf8, type Command } from '../command';
import { cachedLstat, failedLookup, realEntry } from '../fs-cache';
import { reasonOf, type Output } from '../output';
import { Selection, type Task } from '../selection';
import { canSkipLstat, runInBatches } from './batch';
import { markFound, type Run } from './context';
import { History } from './history';
import { markMatches, reportMissing } from './missing';
import { runTask } from './remove';

/** Call this before these tasks run, so that a path which an earlier one removes is not missing. */
function markExistingPaths(run: Run, tasks: Task[]): void {
  for (const task of tasks) {
    const exists = !task.isSearch && !mayBeInvalidUtf8(task.start) && cachedLstat(task.path);
    if (exists) markFound(run, task.arguments);
  }
}

/** Tries every path as a file. Returns the tasks that are left, such as those of directories. */
async function unlinkAll(run: Run): Promise<Task[]> {
  const failed = new Set<Task>();
  await runInBatches(run, { skipsLstat: true }, (task) => failed.add(task));
  if (failed.size === 0) return [];
  // A path that failed because another argument names the same file is not missing.
  const unlinked = run.selection.tasks.filter((task) => !failed.has(task));
  const locations = new Set(unlinked.map(({ path }) => realEntry(path)));
  return [...failed].filter(({ path }) => !locations.has(realEntry(path)));
}

export async function runCommand(
  command: Command,
  root: Root | undefined,
  output: Output,
  signal: AbortSignal,
): Promise<void> {
  const selection = new Selection(command);
  // The lookup may have hidden a directory or a symlink that a --keep path leads through.
  const failure = command.keep.length > 0 ? failedLookup() : undefined;
  if (failure) {
    const lookup = `'${failure.path ?? '.'}': ${reasonOf(failure)}`;
    throw new Error(`cannot tell what --keep protects, so nothing was removed: ${lookup}`);
  }
  const { tasks } = selection;
  const history = new History(command, tasks);
  const run: Run = { command, root, signal, output, selection, history, found: new Set() };
  async function runAlone(task: Task): Promise<void> {
    signal.throwIfAborted();
    await runTask(run, task);
    history.endTask();
    // The first search has marked its own matches, except for those in directories that it kept.
    if (task === tasks[0] && task.isSearch && selection.isSelective && !command.force) {
      await markMatches(run, task);
    }
  }

  let mayBeMissing = command.arguments;
  if (canSkipLstat(run)) {
    const left = await unlinkAll(run);
    signal.throwIfAborted();
    markExistingPaths(run, left);
    for (const task of left) await runAlone(task);
    mayBeMissing = left.flatMap((task) => task.arguments);
  } else {
    markExistingPaths(run, tasks);
    // An earlier task may remove all matches of a later glob, which must not count as missing.
    for (const task of tasks.slice(1)) {
      if (task.isSearch && !command.force) await markMatches(run, task);
    }
    await runInBatches(run, { skipsLstat: false }, runAlone);
  }
  const missing = mayBeMissing.filter((argument) => !run.found.has(argument));
  await reportMissing(run, missing);
}
