// Removes file arguments in parallel batches, which is several times as fast as one `rm` for each.
import { dirname } from 'node:path';
import { promises as api } from '../../index';
import { addIfNew } from '../collections';
import { mayBeInvalidUtf8 } from '../command';
import { cachedLstat, componentsOf, realEntry, type EntryStats } from '../fs-cache';
import type { Task } from '../selection';
import { TaskMatcher } from '../selection/task-matcher';
import { commonOptions, reportRemoval, type Run } from './context';

const BATCH_SIZE = 1024;

/** With fewer arguments than this, an lstat of each costs too little to avoid. */
const MIN_TO_SKIP_LSTAT = 16;

type Outcome = 'removed' | 'kept' | 'failed';

const removed = (): Outcome => 'removed';
const failed = (): Outcome => 'failed';

function isBatchable({ command }: Run, task: Task): boolean {
  // With --skip-locked, two calls on the same file would each skip it for the other's flock.
  if (command.empty || command.skipLocked || task.isSearch || task.keptAncestor) return false;
  return !mayBeInvalidUtf8(task.start) && !/[\\/]$/.test(task.start);
}

/** A symlink does not count: a later path may lead through it, so it must be removed in order. */
function isFile({ path }: Task): boolean {
  const stats = cachedLstat(path);
  return stats !== undefined && !stats.isDirectory() && !stats.isSymbolicLink();
}

/**
 * Whether every argument can be unlinked without an lstat, which would more than double the time.
 * That is so if nothing is kept or printed, and the order does not matter because no path leads
 * through a symlink, or through a directory and out again by `..`.
 */
export function canSkipLstat(run: Run): boolean {
  const { keep, olderThan, directories, dryRun, verbose, root } = run.command;
  if (keep.length > 0 || olderThan !== undefined || directories) return false;
  if (dryRun || verbose || root !== undefined) return false;
  if (run.command.arguments.length < MIN_TO_SKIP_LSTAT) return false;
  let checked: string | undefined;
  return run.selection.tasks.every((task) => {
    if (task.arguments[0]?.pattern !== undefined || !isBatchable(run, task)) return false;
    const directory = dirname(task.path);
    if (directory === checked) return true;
    checked = directory;
    return !/[^.][\\/]\.\./.test(directory) && !componentsOf(directory).some((one) => one.isLink);
  });
}

function isKept({ selection }: Run, task: Task, stats: EntryStats): boolean {
  return new TaskMatcher(selection, task).decide('.', stats).action !== 'remove';
}

/** It is not `async`, since a second promise for each of many thousand files takes time. */
function removeFile(run: Run, task: Task): Promise<Outcome> {
  const { root = api, selection, command } = run;
  // An age must hold at the moment of removal, and only a call shows whether a path leaves --root.
  const needsRm = command.olderThan !== undefined || (command.dryRun && run.root !== undefined);
  if (
    needsRm ||
    (selection.isSelective && isKept(run, task, cachedLstat(task.path) as EntryStats))
  ) {
    return removeUnlessKept(run, task);
  }
  return (command.dryRun ? Promise.resolve() : root.unlink(task.start)).then(removed, failed);
}

function removeUnlessKept(run: Run, task: Task): Promise<Outcome> {
  let outcome: Outcome = 'kept';
  const keep = (entry: EntryStats): boolean => isKept(run, task, entry);
  const options = { ...commonOptions(run), keep, onRemove: () => (outcome = 'removed') };
  return (run.root ?? api).rm(task.start, options).then(() => outcome, failed);
}

/** Leaves out the files that an earlier task has removed, which would be printed twice. */
function withoutRepeats({ command, history }: Run, batch: Task[]): Task[] {
  if (!command.dryRun && !command.verbose) return batch;
  const seen = new Set<string>();
  return batch
    .filter((task) => !history.isUnreachable(task) && !history.isRemoved(task, '.'))
    .filter((task) => addIfNew(seen, realEntry(task.path)));
}

/**
 * Goes through the tasks in order, and removes consecutive files as a batch. Every other task goes
 * to `runAlone`, and so does a file that fails. With `skipsLstat`, every path is tried as a file.
 */
export async function runInBatches(
  run: Run,
  { skipsLstat }: { skipsLstat: boolean },
  runAlone: (task: Task) => unknown,
): Promise<void> {
  const batch: Task[] = [];
  async function flush(): Promise<void> {
    if (batch.length === 0) return;
    run.signal.throwIfAborted();
    const tasks = withoutRepeats(run, batch.splice(0));
    const outcomes = await Promise.all(tasks.map((task) => removeFile(run, task)));
    const files = outcomes.filter((outcome) => outcome === 'removed').length;
    run.output.progressCallback(run.command.dryRun)({ files, directories: 0 });
    for (let index = 0; index < tasks.length; index++) {
      const task = tasks[index] as Task;
      if (outcomes[index] === 'failed') await runAlone(task);
      else if (outcomes[index] === 'removed') reportRemoval(run, task, '.');
    }
    run.history.endTask();
  }
  for (const task of run.selection.tasks) {
    const joinsBatch = skipsLstat || (isBatchable(run, task) && isFile(task));
    if (joinsBatch) batch.push(task);
    if (!joinsBatch || batch.length === BATCH_SIZE) await flush();
    if (!joinsBatch) await runAlone(task);
  }
  await flush();
}
