// What all steps of one run of the command share.
import type { Root } from '../../index';
import type { Report } from '../report';
import type { Selection, Task } from '../selection';
import type { Command } from '../usage';
import type { History } from './history';

export interface Job {
  command: Command;
  root: Root | undefined;
  signal: AbortSignal;
  selection: Selection;
  history: History;
  report: Report;
}

/** The path of a task's entry as it is printed. */
export function under({ start }: Task, path: string): string {
  if (path === '.') return start || '.';
  return start === '' || start.endsWith('/') ? start + path : `${start}/${path}`;
}

export function tellRemoval({ command, history, report }: Job, task: Task, path: string): void {
  if ((command.dryRun || command.verbose) && !history.hasGone(task, path)) {
    report.print(under(task, path));
  }
  history.noteRemoval(task, path);
}
