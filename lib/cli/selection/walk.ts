// Gives the entries of one task their scopes, in whatever order they come.
import { basename } from 'node:path';
import { SOME_DIRECTORY, type Facts } from '../disk';
import type { Decision, Scope, Selection, Task } from '.';

/** Beyond this many, scopes are forgotten and worked out again, so that memory stays flat. */
const MOST_SCOPES = 20_000;

const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

function parentOf(path: string, name: string): string {
  return path.length === name.length ? '.' : path.slice(0, -name.length - 1);
}

export class Walk {
  private readonly scopes = new Map<string, Scope>();

  constructor(
    private readonly selection: Selection,
    private readonly task: Task,
  ) {}

  /** `path` is from the task's start. Only a task for a path has an entry `.`. */
  judge(path: string, facts: Facts, name = nameOf(path)): Decision {
    if (path === '.')
      return this.selection.judge(this.task.scope, basename(this.task.start), facts);
    const parent = parentOf(path, name);
    const above = this.scopes.get(parent) ?? this.scopeOf(parent);
    const decision = this.selection.judge(above, name, facts);
    if (facts.isDirectory() && decision.answer !== 'stays') this.remember(path, decision.scope);
    return decision;
  }

  private scopeOf(directory: string): Scope {
    const names: string[] = [];
    let [path, scope]: [string, Scope | undefined] = [directory, undefined];
    while (scope === undefined && path !== '.') {
      const name = nameOf(path);
      const parent = parentOf(path, name);
      names.push(name);
      [path, scope] = [parent, this.scopes.get(parent)];
    }
    scope ??= this.task.isSearch ? this.task.scope : this.judge('.', SOME_DIRECTORY).scope;
    for (const name of names.reverse())
      scope = this.selection.judge(scope, name, SOME_DIRECTORY).scope;
    this.remember(directory, scope);
    return scope;
  }

  private remember(directory: string, scope: Scope): void {
    if (this.scopes.size === MOST_SCOPES) this.scopes.clear();
    this.scopes.set(directory, scope);
  }
}
