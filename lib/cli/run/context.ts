// What all steps of one run of the command share, and the bookkeeping that they all do.
import { KEEP_BY_NAME } from '../../base/by-name';
import type { RmOptions, Root } from '../../index';
import type { Argument, Command } from '../command';
import type { Output } from '../output';
import type { Selection, Task } from '../selection';
import type { History } from './history';

export interface Run {
  command: Command;
  /** The directory of --root, opened. */
  root: Root | undefined;
  signal: AbortSignal;
  output: Output;
  selection: Selection;
  history: History;
  /** The arguments that are known to name something. The others are reported as missing. */
  found: Set<Argument>;
}

export function markFound({ found }: Run, matches: Argument[]): void {
  for (const argument of matches) found.add(argument);
}

/** The options for every call that has a `keep`, which needs stats only for --older-than. */
export function commonOptions({ command, signal }: Run): RmOptions & { [KEEP_BY_NAME]: boolean } {
  return { dryRun: command.dryRun, signal, [KEEP_BY_NAME]: command.olderThan === undefined };
}

/** How to print `path`, which is relative to the task's start. */
export function displayPath({ start }: Task, path: string): string {
  if (path === '.') return start || '.';
  return start === '' || start.endsWith('/') ? start + path : `${start}/${path}`;
}

export function reportRemoval({ command, history, output }: Run, task: Task, path: string): void {
  if ((command.dryRun || command.verbose) && !history.isRemoved(task, path)) {
    output.print(displayPath(task, path));
  }
  history.recordRemoval(task, path);
}
