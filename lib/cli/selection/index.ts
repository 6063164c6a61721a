// Which entries the command removes. The constructor looks at the disk, before anything goes.
// `judge` does no I/O: from a name and its facts it answers goes, stays, or look inside.
import { basename, dirname, isAbsolute, posix } from 'node:path';
import { verdictByAge } from '../../age';
import { cachedLstat, joinPath, locationOf, realDirectory, type EntryStats } from '../fs-cache';
import type { Argument, Command } from '../command-line';
import { KeepMatcher, type KeepNode } from './keep-matcher';
import { expandGlobs } from './glob-expander';
import { fold, GLOB, KEEP } from './name-pattern';
import {
  alternativesOf,
  endingInName,
  matchesAtAnyDepth,
  namesOf,
  splitGlob,
  type SplitGlob,
} from './pattern';
import { advance, matchedBy, activate, TrieNode } from './trie';

export type Action = 'remove' | 'keep' | 'descend';

interface GlobInfo {
  argument: Argument;
  onlyDirectories: boolean;
  /** The glob has a `**` before its last name. */
  atAnyDepth: boolean;
}

type GlobNode = TrieNode<GlobInfo>;

/** Where the patterns stand in one directory. */
export interface MatchState {
  globs: Set<GlobNode>;
  keeps: Set<KeepNode>;
  /** Its location as it was written and as it really is, folded. Only with --keep. */
  locations: string[];
  /** All that is in it is named. */
  isSelected: boolean;
}

export interface Decision {
  action: Action;
  /** The arguments that name the entry itself. */
  matches: Argument[];
  /** An argument names it, or a directory above it. */
  isSelected: boolean;
  /** Why it cannot go, although it is named. */
  problem: 'is a directory' | 'is no directory' | undefined;
  /** For what is in it. */
  state: MatchState;
}

/** The work of one call: a path, or all the patterns that start in one directory. */
export interface Task {
  /** As it is printed. That of patterns is empty, or ends in a slash. */
  start: string;
  /** The same from the working directory, which differs with --root. */
  path: string;
  isSearch: boolean;
  arguments: Argument[];
  /** Of the directory that is searched, or that holds the path. */
  state: MatchState;
  /** A directory on the way is kept, so nothing goes. A string names one that may surprise. */
  keptAncestor: boolean | string;
}

type StartState = Pick<Task, 'state' | 'keptAncestor'>;

/** One alternative of an argument's braces, split at its first wildcard. */
interface Alternative extends SplitGlob {
  /** The directories in `start` that come from its first brace on. */
  braced: string[];
}

const NOTHING = new Set<never>();

const UNSELECTED_FILE: Decision = {
  action: 'keep',
  matches: [],
  isSelected: false,
  problem: undefined,
  state: { globs: NOTHING, keeps: NOTHING, locations: [], isSelected: false },
};

/** The task for a path is shown one entry of its directory, and names that. */
const ANY_NAME: GlobNode = new TrieNode(KEEP);
ANY_NAME.add(['*'], {
  argument: { text: '', pattern: undefined, isVerbatim: false },
  onlyDirectories: false,
  atAnyDepth: false,
});

/** The start state of every task if there is no --keep. */
const NO_KEEP: StartState = {
  state: { globs: new Set([ANY_NAME]), keeps: NOTHING, locations: [], isSelected: false },
  keptAncestor: false,
};

function splitAlternatives(pattern: string): Alternative[] {
  const written = pattern.split('/');
  return alternativesOf(pattern).map((alternative) => {
    const glob = splitGlob(alternative);
    const brace = alternative.split('/').findIndex((name, index) => name !== written[index]);
    const braced = brace < 0 ? [] : namesOf(glob.start.split('/').slice(brace, -1).join('/'));
    return { ...glob, braced };
  });
}

/** Whether a glob can match anything in the directory, or below it. */
export function canMatchBelow({ globs }: MatchState): boolean {
  for (const node of globs) if (node.hasChildren) return true;
  return false;
}

export class Selection {
  readonly tasks: Task[] = [];
  private readonly keepMatcher: KeepMatcher | undefined;
  /** The directory that paths start from. */
  private readonly base: string;
  private readonly startStates = new Map<string, StartState>();
  private readonly searches = new Map<string, { task: Task; globs: GlobNode }>();

  constructor(private readonly command: Command) {
    this.base = command.root ?? '.';
    const globs = new Map<Argument, Alternative[]>();
    for (const argument of command.arguments) {
      if (argument.pattern !== undefined) globs.set(argument, splitAlternatives(argument.pattern));
    }
    if (command.keep.length > 0) this.keepMatcher = this.keepMatcherFor(globs);
    for (const argument of command.arguments) {
      if (argument.pattern === undefined) this.tasks.push(this.taskFor(argument.text, argument));
      else for (const glob of globs.get(argument) ?? []) this.addGlob(glob, argument);
    }
  }

  /** This runs for each of many thousand file arguments, so it allocates as little as it can. */
  private taskFor(start: string, argument: Argument, isSearch = false): Task {
    const { state, keptAncestor } = this.keepMatcher
      ? this.startStateOf(isSearch ? start : dirname(start))
      : NO_KEEP;
    const path = joinPath(this.base, start);
    return { start, path, isSearch, arguments: [argument], state, keptAncestor };
  }

  /** Globs that start in the same directory share one task, and one trie. */
  private addGlob(
    { start, parts, onlyDirectories, braced }: Alternative,
    argument: Argument,
  ): void {
    const fresh = this.taskFor(start, argument, parts.length > 0);
    // In a glob, every directory from the first brace on is judged, with wildcards.
    if (braced.some((name) => this.keepMatcher?.keepsName(name, true))) fresh.keptAncestor = true;
    if (!fresh.isSearch) {
      this.tasks.push(fresh);
      return;
    }
    const key = `${String(fresh.keptAncestor)}/${start}`;
    let search = this.searches.get(key);
    if (search === undefined) {
      const task = {
        ...fresh,
        arguments: [],
        state: { ...fresh.state, globs: new Set<GlobNode>() },
      };
      this.searches.set(key, (search = { task, globs: new TrieNode(GLOB) }));
      this.tasks.push(task);
    }
    const { task, globs } = search;
    task.arguments.push(argument);
    const atAnyDepth = matchesAtAnyDepth(parts);
    globs.add(endingInName(parts), { argument, onlyDirectories, atAnyDepth });
    activate(task.state.globs, globs);
  }

  /** Whether a pattern of --keep ends in the very name of the task's path. */
  isKeptByLiteral({ start }: Task): boolean {
    return this.keepMatcher?.endsInLiteral(basename(start)) ?? false;
  }

  /** False if a path goes with all that is below it, and no entry need be judged. */
  get isSelective(): boolean {
    const { olderThan, directories, recursive } = this.command;
    return this.keepMatcher !== undefined || olderThan !== undefined || (directories && !recursive);
  }

  decide(above: MatchState, name: string, stats: EntryStats): Decision {
    const ends = matchedBy(above.globs, name);
    // Most entries of a search are files that no glob matches, and they need no further work.
    if (ends.length === 0 && !above.isSelected && !stats.isDirectory()) return UNSELECTED_FILE;
    return this.decideFully(above, name, stats, ends);
  }

  private decideFully(
    above: MatchState,
    name: string,
    stats: EntryStats,
    ends: readonly GlobInfo[],
  ): Decision {
    const { empty, recursive, directories, olderThan, time } = this.command;
    const isDirectory = stats.isDirectory();
    const matches: Argument[] = [];
    let countsAsArgument = false;
    for (const { argument, onlyDirectories, atAnyDepth } of ends) {
      if (onlyDirectories && !isDirectory) continue;
      matches.push(argument);
      countsAsArgument ||= isDirectory || !atAnyDepth;
    }
    const isMatch = matches.length > 0 && !above.isSelected;
    const isSelected = above.isSelected || isMatch;
    const state: MatchState = {
      globs: isDirectory ? advance(above.globs, name) : NOTHING,
      keeps: above.keeps,
      locations: above.locations,
      isSelected: above.isSelected || (isMatch && (recursive || empty)),
    };
    const decision: Decision = { action: 'keep', matches, isSelected, problem: undefined, state };
    if (this.isKept(state, name, stats, countsAsArgument)) return decision;

    if (isMatch && empty && !isDirectory) decision.problem = 'is no directory';
    if (isMatch && isDirectory && !empty && !recursive && !directories)
      decision.problem = 'is a directory';
    const keptByAge = olderThan !== undefined && verdictByAge(stats, olderThan, time);
    if (isSelected && !decision.problem && !(isMatch && empty) && !keptByAge)
      decision.action = 'remove';
    else if (isDirectory && (state.isSelected || canMatchBelow(state)) && keptByAge !== true)
      decision.action = 'descend';
    return decision;
  }

  /** Moves the scope's --keep patterns on to the entry. */
  private isKept(
    state: MatchState,
    name: string,
    stats: EntryStats,
    countsAsArgument: boolean,
  ): boolean {
    const { keepMatcher } = this;
    if (keepMatcher === undefined) return false;
    // A match that was created after keeperFor's search is no anchor yet, so paths start here too.
    const starts = countsAsArgument ? keepMatcher.starts() : NOTHING;
    state.locations = state.locations.map((location) => `${location}/${fold(name)}`);
    state.keeps = keepMatcher.enter([...state.keeps, ...starts], name, state.locations);
    if (stats.isDirectory()) for (const start of starts) state.keeps.add(start);
    return keepMatcher.keeps(
      name,
      stats.isDirectory() || stats.isSymbolicLink(),
      state.keeps,
      state.locations,
    );
  }

  /**
   * A path in --keep is tried from the working directory, each argument, and each one's parent. The
   * matches of a glob count as arguments, as they would if the shell had expanded it.
   */
  private keepMatcherFor(globs: Map<Argument, Alternative[]>): KeepMatcher {
    const keepMatcher = new KeepMatcher(this.command.keep);
    if (!keepMatcher.hasPaths) return keepMatcher;
    keepMatcher.addStartDirectory('.');
    keepMatcher.addStartDirectory(this.base);
    for (const argument of this.command.arguments) {
      for (const { start, parts } of globs.get(argument) ?? [{ start: argument.text, parts: [] }]) {
        const path = joinPath(this.base, start);
        if (parts.length > 0) keepMatcher.addStartDirectory(path);
        else keepMatcher.addArgument(path, cachedLstat(path)?.isDirectory() ?? false);
      }
    }
    const patterns = this.command.arguments.flatMap(({ pattern }) => pattern ?? []);
    expandGlobs(this.base, patterns, ({ path, isDirectory, atAnyDepth }) => {
      // The files that `**` finds are no anchors, or `./index.html` would keep every index.html.
      if (isDirectory || !atAnyDepth) keepMatcher.addArgument(path, isDirectory);
    });
    return keepMatcher;
  }

  /** What --keep says of a directory where a task starts. */
  private startStateOf(written: string): StartState {
    let found = this.startStates.get(written);
    if (found === undefined)
      this.startStates.set(written, (found = this.computeStartState(written)));
    return found;
  }

  private computeStartState(written: string): StartState {
    const { keepMatcher, base } = this;
    const state: MatchState = {
      globs: new Set([ANY_NAME]),
      keeps: NOTHING,
      locations: [],
      isSelected: false,
    };
    if (keepMatcher === undefined) return { state, keptAncestor: false };

    // A path is compared as it is written, and as it really is.
    const locations = [locationOf, realDirectory].map((locate) => locate(joinPath(base, written)));
    const bases = [locationOf(base), realDirectory(base)];
    const states = locations.map((location) => keepMatcher.stateAt(location));
    const fromRoot = keepMatcher.matchFromRoot(namesOf(locations[0] ?? ''));
    state.keeps = new Set([...states, fromRoot].flatMap(({ keeps }) => [...keeps]));
    state.locations = [...new Set(locations.map(fold))];

    // A directory between here and there protects it only if its name is a pattern's very text.
    const between = locations.flatMap((location, index) =>
      namesOf(posix.relative(`/${bases[index] ?? ''}`, `/${location}`)),
    );
    if (states.some(({ isKept }) => isKept)) {
      return { state, keptAncestor: keepMatcher.stateAt(bases[1] ?? '').isKept ? base : true };
    }
    const above = isAbsolute(written) ? fromRoot.keptAt : fromRoot.subtreeAt;
    return {
      state,
      keptAncestor: above ?? between.find((name) => keepMatcher.hasLiteralName(name)) ?? false,
    };
  }
}
