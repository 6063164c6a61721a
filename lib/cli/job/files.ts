// Files that are given as arguments go many at a time.
import { promises as api } from '../../index';
import { factsOf, realEntry, type Facts } from '../disk';
import type { Task } from '../selection';
import { Walk } from '../selection/walk';
import { isGarbled } from '../usage';
import { carryOut } from './calls';
import { commonOptions, tellRemoval, type Job } from './job';

function goes({ selection }: Job, task: Task, facts: Facts): boolean {
  return !selection.spares || new Walk(selection, task).judge('.', facts).answer === 'goes';
}

export function isBatchable({ command }: Job, task: Task): boolean {
  // With --skip-locked, two calls on one file would take each other's lock for a stranger's.
  if (command.empty || command.skipLocked || task.isSearch || task.shield) return false;
  if (isGarbled(task.start) || /[\\/]$/.test(task.start)) return false;
  const facts = factsOf(task.path);
  // A later path may lead through a link, so that must go in its turn.
  return facts !== undefined && !facts.isDirectory() && !facts.isSymbolicLink();
}

/** True if the file has gone, or would go. */
async function removeFile(job: Job, task: Task): Promise<boolean> {
  const { root = api } = job;
  const { dryRun, olderThan } = job.command;
  // An age must hold at the moment of removal, and only a call shows whether a path leaves a root.
  const isSettled = olderThan === undefined && !(dryRun && job.root);
  if (isSettled && goes(job, task, factsOf(task.path) as Facts)) {
    if (!dryRun) await root.unlink(task.start);
    return true;
  }
  let hasGone = false;
  await root.rm(task.start, {
    ...commonOptions(job),
    keep: (entry) => !goes(job, task, entry),
    onRemove: () => (hasGone = true),
  });
  return hasGone;
}

/** Leaves out those that an earlier task has dealt with, where they would be printed again. */
function withoutRepeats({ command, history }: Job, batch: Task[]): Task[] {
  if (!command.dryRun && !command.verbose) return batch;
  const seen = new Set<string>();
  return batch.filter(
    (task) =>
      !history.isCutOff(task) &&
      !history.hasGone(task, '.') &&
      seen.size < seen.add(realEntry(task.path)).size,
  );
}

export async function removeFiles(job: Job, batch: Task[]): Promise<void> {
  const tasks = withoutRepeats(job, batch);
  const results = await Promise.allSettled(tasks.map((task) => removeFile(job, task)));
  const gone = results.filter((result) => result.status === 'fulfilled' && result.value);
  job.report.addFiles(gone.length);
  for (const [index, result] of results.entries()) {
    const task = tasks[index] as Task;
    // The long way retries, and says what is wrong.
    if (result.status === 'rejected') await carryOut(job, task);
    else if (result.value) tellRemoval(job, task, '.');
  }
}
