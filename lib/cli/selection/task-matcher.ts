// Decides on the entries of one task by their paths. The library reports entries in any order, so
// the match state of each directory is cached here.
import { basename } from 'node:path';
import type { Decision, MatchState, Selection, Task } from '.';
import { DIRECTORY_STATS, type EntryStats } from '../fs-cache';

/** Beyond this many, the cache is cleared and states are computed again, so memory stays flat. */
const MAX_CACHED_STATES = 20_000;

const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

function parentOf(path: string, name = nameOf(path)): string {
  return path.length === name.length ? '.' : path.slice(0, -name.length - 1);
}

export class TaskMatcher {
  private readonly states = new Map<string, MatchState>();

  constructor(
    private readonly selection: Selection,
    private readonly task: Task,
  ) {}

  /** `path` is relative to the task's start. Only the task of a literal path has an entry `.`. */
  decide(path: string, stats: EntryStats, name = nameOf(path)): Decision {
    const { selection, task } = this;
    if (path === '.') return selection.decide(task.state, basename(task.start), stats);
    const parent = parentOf(path, name);
    const decision = selection.decide(this.states.get(parent) ?? this.stateOf(parent), name, stats);
    if (stats.isDirectory() && decision.action !== 'keep') this.cache(path, decision.state);
    return decision;
  }

  /** Works down from the nearest cached ancestor, in a loop, since a tree can be very deep. */
  private stateOf(directory: string): MatchState {
    const names: string[] = [];
    let state: MatchState | undefined;
    for (let path = directory; !state && path !== '.'; state = this.states.get(path)) {
      names.push(nameOf(path));
      path = parentOf(path);
    }
    state ??= this.task.isSearch ? this.task.state : this.decide('.', DIRECTORY_STATS).state;
    for (const name of names.reverse()) {
      state = this.selection.decide(state, name, DIRECTORY_STATS).state;
    }
    this.cache(directory, state);
    return state;
  }

  private cache(directory: string, state: MatchState): void {
    if (this.states.size === MAX_CACHED_STATES) this.states.clear();
    this.states.set(directory, state);
  }
}
