// Decides which entries the command removes. The constructor reads the file system, before anything
// is removed, and divides the arguments into tasks. `decide` does no I/O.
import { basename, dirname } from 'node:path';
import { verdictByAge } from '../../base/age';
import { getOrInsert } from '../collections';
import type { Argument, Command } from '../command';
import { cachedLstat, joinPath, type EntryStats } from '../fs-cache';
import { NEEDS_RECURSIVE } from '../output';
import { expandGlobs } from './glob-expander';
import { KeepMatcher, NO_KEEP, type KeepState } from './keep-matcher';
import { GLOB, KEEP } from './name-pattern';
import { endingInName, parseGlob, type Glob } from './pattern';
import { activate, advance, matchedBy, TrieNode } from './trie';

type GlobNode = TrieNode<{ glob: Glob; argument: Argument | undefined }>;

/** How far the patterns have matched in one directory. */
export interface MatchState {
  globs: Set<GlobNode>;
  keep: KeepState;
  /** Everything in the directory is selected, as it is below an argument of -r or --empty. */
  isSelected: boolean;
}

export interface Decision {
  /** 'descend' keeps a directory itself, and has each of its entries decided. */
  action: 'remove' | 'keep' | 'descend';
  /** The arguments that match the entry itself. */
  matches: Argument[];
  /** An argument matches the entry, or a directory above it. */
  isSelected: boolean;
  /** Why the entry cannot be removed, although it is selected. */
  problem: string | undefined;
  /** The state inside the entry, if that is a directory. */
  state: MatchState;
}

/** The work of one library call: a literal path, or a search for all globs that share a start. */
export interface Task {
  /** The path as it is printed. That of a search is empty, or ends in a slash. */
  start: string;
  /** `start` from the working directory, which differs with --root. */
  path: string;
  isSearch: boolean;
  arguments: Argument[];
  /** The state in the directory that is searched, or in the parent of the literal path. */
  state: MatchState;
  /** Set if --keep protects a directory above. A string names that directory for a warning. */
  keptAncestor: boolean | string;
}

const NO_NODES = new Set<never>();

const UNSELECTED_FILE: Decision = {
  action: 'keep',
  matches: [],
  isSelected: false,
  problem: undefined,
  state: { globs: NO_NODES, keep: NO_KEEP, isSelected: false },
};

/** The task of a literal path is shown only that entry of the parent, so its glob is a `*`. */
const ANY_NAME: GlobNode = new TrieNode(KEEP);
for (const glob of parseGlob('*')) ANY_NAME.add(glob.parts, { glob, argument: undefined });
const PATH_STATE: MatchState = { globs: new Set([ANY_NAME]), keep: NO_KEEP, isSelected: false };

/** Whether a glob can still match anything in the directory, or below it. */
export function canMatchBelow({ globs }: MatchState): boolean {
  for (const node of globs) if (node.hasChildren) return true;
  return false;
}

export class Selection {
  readonly tasks: Task[] = [];
  private readonly keepMatcher: KeepMatcher | undefined;
  /** The directory that relative paths start from. */
  private readonly base: string;
  private readonly searches = new Map<string, { task: Task; trie: GlobNode }>();

  constructor(private readonly command: Command) {
    this.base = command.root ?? '.';
    const globs = new Map<Argument, Glob[]>();
    for (const argument of command.arguments) {
      if (argument.pattern !== undefined) globs.set(argument, parseGlob(argument.pattern));
    }
    if (command.keep.length > 0) this.keepMatcher = this.createKeepMatcher(globs);
    for (const argument of command.arguments) {
      if (argument.pattern === undefined) this.tasks.push(this.createTask(argument.text, argument));
      else for (const glob of globs.get(argument) ?? []) this.addGlob(glob, argument);
    }
  }

  /** Whether a --keep pattern ends in the name of the task's path, written without wildcards. */
  isKeptByLiteral({ start }: Task): boolean {
    return this.keepMatcher?.endsInLiteral(basename(start)) ?? false;
  }

  /** False if a path is removed with all that is below it, so that no entry needs a decision. */
  get isSelective(): boolean {
    const { olderThan, directories, recursive } = this.command;
    return this.keepMatcher !== undefined || olderThan !== undefined || (directories && !recursive);
  }

  /** Decides on the entry `name` of the directory whose state is `parent`. */
  decide(parent: MatchState, name: string, stats: EntryStats): Decision {
    const isDirectory = stats.isDirectory();
    const candidates = matchedBy(parent.globs, name);
    // Most entries of a search are files that no glob matches, and they need no further work.
    if (candidates.length === 0 && !parent.isSelected && !isDirectory) return UNSELECTED_FILE;

    const { empty, recursive, directories, olderThan } = this.command;
    const matches: Argument[] = [];
    let isMatch = false;
    let countsAsArgument = false;
    for (const { glob, argument } of candidates) {
      if (glob.onlyDirectories && !isDirectory) continue;
      if (argument) matches.push(argument);
      isMatch = !parent.isSelected;
      countsAsArgument ||= isDirectory || !glob.atAnyDepth;
    }
    const isSelected = parent.isSelected || isMatch;
    const state: MatchState = {
      globs: isDirectory ? advance(parent.globs, name) : NO_NODES,
      keep: this.keepMatcher?.enter(parent.keep, name, stats, countsAsArgument) ?? NO_KEEP,
      isSelected: parent.isSelected || (isMatch && (recursive || empty)),
    };
    const decision: Decision = { action: 'keep', matches, isSelected, problem: undefined, state };
    if (state.keep.isKept) return decision;

    if (isMatch && empty && !isDirectory) decision.problem = 'not a directory';
    if (isMatch && isDirectory && !empty && !recursive && !directories) {
      decision.problem = NEEDS_RECURSIVE;
    }
    const keptByAge = olderThan !== undefined && verdictByAge(stats, olderThan);
    if (isSelected && !decision.problem && !(isMatch && empty) && !keptByAge) {
      decision.action = 'remove';
    } else if (isDirectory && (state.isSelected || canMatchBelow(state)) && keptByAge !== true) {
      decision.action = 'descend';
    }
    return decision;
  }

  /** This runs for each of many thousand file arguments, so without --keep they share one state. */
  private createTask(start: string, argument: Argument, isSearch = false): Task {
    const path = joinPath(this.base, start);
    const above = this.keepMatcher?.startStateOf(isSearch ? start : dirname(start));
    const state = above ? { ...PATH_STATE, keep: above.keep } : PATH_STATE;
    const keptAncestor = above?.keptAncestor ?? false;
    return { start, path, isSearch, arguments: [argument], state, keptAncestor };
  }

  /** Globs that start in the same directory share one task, and one trie. */
  private addGlob(glob: Glob, argument: Argument): void {
    const own = this.createTask(glob.start, argument, glob.parts.length > 0);
    // From its first brace on, a glob's directories are matched against --keep like any entry.
    if (glob.braced.some((name) => this.keepMatcher?.keepsName(name))) own.keptAncestor = true;
    if (!own.isSearch) {
      this.tasks.push(own);
      return;
    }
    const key = `${String(own.keptAncestor)}/${own.start}`;
    const { task, trie } = getOrInsert(this.searches, key, () => {
      const state = { ...own.state, globs: new Set<GlobNode>() };
      const shared: Task = { ...own, arguments: [], state };
      this.tasks.push(shared);
      return { task: shared, trie: new TrieNode(GLOB) };
    });
    task.arguments.push(argument);
    trie.add(endingInName(glob.parts), { glob, argument });
    activate(task.state.globs, trie);
  }

  /**
   * A path in --keep is tried from the working directory, each argument, and each one's parent.
   * The matches of a glob count as arguments, as they would if the shell had expanded it.
   */
  private createKeepMatcher(globs: Map<Argument, Glob[]>): KeepMatcher {
    const matcher = new KeepMatcher(this.command.keep, this.base);
    if (!matcher.hasPaths) return matcher;
    matcher.addStartDirectory('.');
    matcher.addStartDirectory(this.base);
    for (const argument of this.command.arguments) {
      for (const { start, parts } of globs.get(argument) ?? [{ start: argument.text, parts: [] }]) {
        const path = joinPath(this.base, start);
        if (parts.length > 0) matcher.addStartDirectory(path);
        else matcher.addArgument(path, cachedLstat(path)?.isDirectory() ?? false);
      }
    }
    expandGlobs(this.base, [...globs.values()].flat(), (path, { isDirectory, atAnyDepth }) => {
      // The files that a `**` finds do not count, or `./index.html` would keep every index.html.
      if (isDirectory || !atAnyDepth) matcher.addArgument(path, isDirectory);
    });
    return matcher;
  }
}
