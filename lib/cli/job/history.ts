// What the command's earlier steps mean for later ones: a directory must be judged by the times
// that it had before the command read or changed it, and where arguments overlap, a dry run must
// pass over what the real one would no longer find.
import { dirname } from 'node:path';
import { factsOf, readPaths, realDirectory, realEntry, wayInto, type Facts } from '../disk';
import type { Task } from '../selection';
import type { Command } from '../usage';

export class History {
  /** By real location: directories, and the links that have been followed. */
  private readonly earlier = new Map<string, Facts>();
  private readonly gone = new Set<string>();
  private readonly going: string[] = [];
  private readonly starts = new Map<Task, string>();

  constructor(
    private readonly command: Command,
    tasks: Task[],
  ) {
    const { dryRun, olderThan, time } = command;
    if (time === 'atimeMs') for (const path of readPaths) this.note(path);
    const mayOverlap = tasks.length > 1 && (dryRun || olderThan !== undefined);
    if (!mayOverlap && this.earlier.size === 0) return;
    for (const task of tasks) {
      const directory = this.directoryOf(task);
      this.starts.set(task, task.isSearch ? realDirectory(directory) : realEntry(task.path));
      if (olderThan === undefined) continue;
      this.note(`${directory}/.`);
      if (!task.isSearch && factsOf(task.path)?.isDirectory()) this.note(task.path);
    }
  }

  /** Whether its entries must each be shown to `hasGone` or `asItWas`. */
  get matters(): boolean {
    return this.starts.size > 0;
  }

  /** The way to the task has gone. */
  isCutOff(task: Task): boolean {
    return (
      this.gone.size > 0 &&
      wayInto(this.directoryOf(task)).some(({ location }) => this.gone.has(location))
    );
  }

  hasGone(task: Task, path: string): boolean {
    return this.gone.size > 0 && this.gone.has(this.locate(task, path));
  }

  asItWas(task: Task, path: string, facts: Facts): Facts {
    if (this.command.olderThan === undefined || !this.matters) return facts;
    if (!facts.isDirectory() && !facts.isSymbolicLink()) return facts;
    const location = this.locate(task, path);
    const before = this.earlier.get(location);
    // The command changes no link, so one with another ctime is not the link that was followed.
    const isSame = facts.isDirectory() ? before?.isDirectory() : before?.ctimeMs === facts.ctimeMs;
    if (before && isSame && before.ino === facts.ino) return before;
    if (facts.isDirectory()) this.earlier.set(location, facts);
    return facts;
  }

  noteRemoval(task: Task, path: string): void {
    if (this.command.dryRun && this.matters) this.going.push(this.locate(task, path));
  }

  /** Not sooner, since two names that are not UTF-8 can read the same. */
  endTask(): void {
    for (const location of this.going.splice(0)) this.gone.add(location);
  }

  private note(path: string): void {
    const facts = factsOf(path);
    if (facts === undefined) return;
    const location = facts.isDirectory() ? realDirectory(path) : realEntry(path);
    if (!this.earlier.has(location)) this.earlier.set(location, facts);
  }

  private locate(task: Task, path: string): string {
    const start = this.starts.get(task) ?? '';
    return path === '.' ? start : `${start}/${path}`;
  }

  private directoryOf(task: Task): string {
    return task.isSearch ? task.path : dirname(task.path);
  }
}
