// Files that are given as arguments go many at a time.
import { promises as api } from '../../index';
import { cachedLstat, realEntry, type EntryStats } from '../fs-cache';
import type { Task } from '../selection';
import { TaskMatcher } from '../selection/task-matcher';
import { mayBeInvalidUtf8 } from '../command-line';
import { runTask } from './remove';
import { commonOptions, reportRemoval, type Run } from './context';

function isToBeRemoved({ selection }: Run, task: Task, stats: EntryStats): boolean {
  return (
    !selection.isSelective ||
    new TaskMatcher(selection, task).decide('.', stats).action === 'remove'
  );
}

export function isBatchable({ command }: Run, task: Task): boolean {
  // With --skip-locked, two calls on one file would take each other's lock for a stranger's.
  if (command.empty || command.skipLocked || task.isSearch || task.keptAncestor) return false;
  if (mayBeInvalidUtf8(task.start) || /[\\/]$/.test(task.start)) return false;
  const stats = cachedLstat(task.path);
  // A later path may lead through a link, so that must go in its turn.
  return stats !== undefined && !stats.isDirectory() && !stats.isSymbolicLink();
}

/** True if the file has gone, or would go. */
async function removeFile(run: Run, task: Task): Promise<boolean> {
  const { root = api } = run;
  const { dryRun, olderThan } = run.command;
  // An age must hold at the moment of removal, and only a call shows whether a path leaves a root.
  const isDecided = olderThan === undefined && !(dryRun && run.root);
  if (isDecided && isToBeRemoved(run, task, cachedLstat(task.path) as EntryStats)) {
    if (!dryRun) await root.unlink(task.start);
    return true;
  }
  let isRemoved = false;
  await root.rm(task.start, {
    ...commonOptions(run),
    keep: (entry) => !isToBeRemoved(run, task, entry),
    onRemove: () => (isRemoved = true),
  });
  return isRemoved;
}

/** Leaves out those that an earlier task has dealt with, where they would be printed again. */
function withoutRepeats({ command, history }: Run, batch: Task[]): Task[] {
  if (!command.dryRun && !command.verbose) return batch;
  const seen = new Set<string>();
  return batch.filter(
    (task) =>
      !history.isUnreachable(task) &&
      !history.isRemoved(task, '.') &&
      seen.size < seen.add(realEntry(task.path)).size,
  );
}

export async function removeFiles(run: Run, batch: Task[]): Promise<void> {
  const tasks = withoutRepeats(run, batch);
  const results = await Promise.allSettled(tasks.map((task) => removeFile(run, task)));
  const removed = results.filter((result) => result.status === 'fulfilled' && result.value);
  run.report.addFiles(removed.length);
  for (const [index, result] of results.entries()) {
    const task = tasks[index] as Task;
    // The long way retries, and says what is wrong.
    if (result.status === 'rejected') await runTask(run, task);
    else if (result.value) reportRemoval(run, task, '.');
  }
}
