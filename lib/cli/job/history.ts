// What earlier tasks mean for later ones, where arguments overlap: the real run must judge a
// directory as it was, and a dry run must pass over what the real one would no longer find.
import { dirname } from 'node:path';
import { factsOf, realDirectory, realEntry, wayInto, type Facts } from '../disk';
import type { Task } from '../selection';
import type { Command } from '../usage';

export class History {
  /** By real location. */
  private readonly directories = new Map<string, Facts>();
  private readonly gone = new Set<string>();
  private readonly going: string[] = [];
  private readonly starts = new Map<Task, string>();

  constructor(
    private readonly command: Command,
    tasks: Task[],
  ) {
    const { dryRun, olderThan } = command;
    if (tasks.length < 2 || (!dryRun && olderThan === undefined)) return;
    for (const task of tasks) {
      const directory = this.directoryOf(task);
      this.starts.set(task, task.isSearch ? realDirectory(directory) : realEntry(task.path));
      if (olderThan === undefined) continue;
      for (const path of [directory, task.path]) {
        const facts = factsOf(path === directory ? `${path}/.` : path);
        if (facts?.isDirectory()) this.directories.set(realDirectory(path), facts);
      }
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

  asItWas(task: Task, path: string, facts: Facts & { ino?: number }): Facts {
    if (this.command.olderThan === undefined || !this.matters || !facts.isDirectory()) return facts;
    const location = this.locate(task, path);
    const before: (Facts & { ino?: number }) | undefined = this.directories.get(location);
    if (before !== undefined && before.ino === facts.ino) return before;
    this.directories.set(location, facts);
    return facts;
  }

  noteRemoval(task: Task, path: string): void {
    if (this.command.dryRun && this.matters) this.going.push(this.locate(task, path));
  }

  /** Not sooner, since two names that are not UTF-8 can read the same. */
  endTask(): void {
    for (const location of this.going.splice(0)) this.gone.add(location);
  }

  private locate(task: Task, path: string): string {
    const start = this.starts.get(task) ?? '';
    return path === '.' ? start : `${start}/${path}`;
  }

  private directoryOf(task: Task): string {
    return task.isSearch ? task.path : dirname(task.path);
  }
}
