// Carries a command's tasks out, one after another, through the public API.
import type { Root } from '../../index';
import { factsOf } from '../disk';
import type { Report } from '../report';
import { Selection, type Task } from '../selection';
import { isGarbled, type Command } from '../usage';
import { carryOut } from './calls';
import { isBatchable, removeFiles } from './files';
import { History } from './history';
import type { Job } from './job';
import { markMatches, reportMissing } from './missing';
import { FILES_AT_ONCE } from './shortcut';

export { unlinkPlainFiles } from './shortcut';

/** It looks at all paths before anything goes, so what an earlier one removes is not missing. */
export function prepareJob(
  command: Command,
  root: Root | undefined,
  report: Report,
  signal: AbortSignal,
): Job {
  const selection = new Selection(command);
  const history = new History(command, selection.tasks);
  for (const task of selection.tasks) {
    if (!task.isSearch && !isGarbled(task.start) && factsOf(task.path)) {
      report.markFound(task.arguments);
    }
  }
  return { command, root, signal, selection, history, report };
}

/** Each file joins the batch before it, if there is one with room. */
function* inTurns(job: Job): Generator<Task | Task[]> {
  let batch: Task[] = [];
  for (const task of job.selection.tasks) {
    const isFile = isBatchable(job, task);
    if (isFile) batch.push(task);
    if (batch.length > 0 && (!isFile || batch.length === FILES_AT_ONCE)) {
      yield batch;
      batch = [];
    }
    if (!isFile) yield task;
  }
  if (batch.length > 0) yield batch;
}

export async function runJob(job: Job): Promise<void> {
  const { command, selection, history, report, signal } = job;
  const [first, ...later] = selection.tasks;
  // An earlier task may remove all matches of a later one, which is not missing for that.
  for (const task of later) if (!command.force && task.isSearch) await markMatches(job, task);
  for (const turn of inTurns(job)) {
    signal.throwIfAborted();
    await (Array.isArray(turn) ? removeFiles(job, turn) : carryOut(job, turn));
    history.endTask();
    // The first search has found its own matches, but for those in directories that it has kept.
    if (turn === first && first.isSearch && selection.spares && !command.force)
      await markMatches(job, first);
  }
  for (const argument of command.arguments) {
    if (!report.isFound(argument)) await reportMissing(job, argument);
  }
}
