// Carries a command's tasks out, one after another, through the public API.
import type { Root } from '../../index';
import { cachedLstat } from '../fs-cache';
import type { Report } from '../report';
import { Selection, type Task } from '../selection';
import { mayBeInvalidUtf8, type Command } from '../command-line';
import { runTask } from './remove';
import { isBatchable, removeFiles } from './batch';
import { History } from './history';
import type { Run } from './context';
import { markMatches, reportMissing } from './missing';
import { BATCH_SIZE } from './shortcut';

export { unlinkPlainFiles } from './shortcut';

/** It looks at all paths before anything goes, so what an earlier one removes is not missing. */
export function prepareRun(
  command: Command,
  root: Root | undefined,
  report: Report,
  signal: AbortSignal,
): Run {
  const selection = new Selection(command);
  const history = new History(command, selection.tasks);
  for (const task of selection.tasks) {
    if (!task.isSearch && !mayBeInvalidUtf8(task.start) && cachedLstat(task.path)) {
      report.markFound(task.arguments);
    }
  }
  return { command, root, signal, selection, history, report };
}

/** Each file joins the batch before it, if there is one with room. */
function* inBatches(run: Run): Generator<Task | Task[]> {
  let batch: Task[] = [];
  for (const task of run.selection.tasks) {
    const isFile = isBatchable(run, task);
    if (isFile) batch.push(task);
    if (batch.length > 0 && (!isFile || batch.length === BATCH_SIZE)) {
      yield batch;
      batch = [];
    }
    if (!isFile) yield task;
  }
  if (batch.length > 0) yield batch;
}

export async function runTasks(run: Run): Promise<void> {
  const { command, selection, history, report, signal } = run;
  const [first, ...later] = selection.tasks;
  // An earlier task may remove all matches of a later one, which is not missing for that.
  for (const task of later) if (!command.force && task.isSearch) await markMatches(run, task);
  for (const step of inBatches(run)) {
    signal.throwIfAborted();
    await (Array.isArray(step) ? removeFiles(run, step) : runTask(run, step));
    history.endTask();
    // The first search has found its own matches, but for those in directories that it has kept.
    if (step === first && first.isSearch && selection.isSelective && !command.force)
      await markMatches(run, first);
  }
  for (const argument of command.arguments) {
    if (!report.isFound(argument)) await reportMissing(run, argument);
  }
}
