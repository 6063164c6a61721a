// What all steps of one run of the command share.
import { KEEP_BY_NAME } from '../../by-name';
import type { RmOptions, Root } from '../../index';
import type { Report } from '../report';
import type { Selection, Task } from '../selection';
import type { Command } from '../command-line';
import type { History } from './history';

export interface Run {
  command: Command;
  root: Root | undefined;
  signal: AbortSignal;
  selection: Selection;
  history: History;
  report: Report;
}

/** The options of every call that has a `keep`. Only an age makes that look at more than names. */
export function commonOptions({ command, signal }: Run): RmOptions & { [KEEP_BY_NAME]: boolean } {
  return { dryRun: command.dryRun, signal, [KEEP_BY_NAME]: command.olderThan === undefined };
}

/** The path of a task's entry as it is printed. */
export function displayPath({ start }: Task, path: string): string {
  if (path === '.') return start || '.';
  return start === '' || start.endsWith('/') ? start + path : `${start}/${path}`;
}

export function reportRemoval({ command, history, report }: Run, task: Task, path: string): void {
  if ((command.dryRun || command.verbose) && !history.isRemoved(task, path)) {
    report.print(displayPath(task, path));
  }
  history.recordRemoval(task, path);
}
