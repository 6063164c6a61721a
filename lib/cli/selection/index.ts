// Which entries the command removes. The constructor looks at the disk, before anything goes.
// `judge` does no I/O: from a name and its facts it answers goes, stays, or look inside.
import { basename, dirname, isAbsolute, posix } from 'node:path';
import { verdictByAge } from '../../age';
import { factsOf, from, locationOf, realDirectory, type Facts } from '../disk';
import type { Argument, Command } from '../usage';
import { Keeper, type KeepPosition } from './keeper';
import { findMatches } from './matches';
import { fold, GLOB, KEEP } from './name-pattern';
import {
  alternativesOf,
  endingInName,
  matchesAtAnyDepth,
  namesOf,
  splitGlob,
  type SplitGlob,
} from './pattern';
import { advance, endsAt, include, Position } from './trie';

export type Answer = 'goes' | 'stays' | 'look inside';

interface GlobEnd {
  argument: Argument;
  onlyDirectories: boolean;
  /** The glob has a `**` before its last name. */
  atAnyDepth: boolean;
}

type GlobPosition = Position<GlobEnd>;

/** Where the patterns stand in one directory. */
export interface Scope {
  globs: Set<GlobPosition>;
  keeps: Set<KeepPosition>;
  /** Its location as it was written and as it really is, folded. Only with --keep. */
  locations: string[];
  /** All that is in it is named. */
  isNamed: boolean;
}

export interface Decision {
  answer: Answer;
  /** The arguments that name the entry itself. */
  matches: Argument[];
  /** An argument names it, or a directory above it. */
  isNamed: boolean;
  /** Why it cannot go, although it is named. */
  problem: 'is a directory' | 'is no directory' | undefined;
  /** For what is in it. */
  scope: Scope;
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
  scope: Scope;
  /** A directory on the way is kept, so nothing goes. A string names one that may surprise. */
  shield: boolean | string;
}

type Surroundings = Pick<Task, 'scope' | 'shield'>;

/** One alternative of an argument's braces, split at its first wildcard. */
interface Alternative extends SplitGlob {
  argument: Argument;
  /** The directories in `start` that come from its first brace on. */
  braced: string[];
}

const NOTHING = new Set<never>();

const UNNAMED_FILE: Decision = {
  answer: 'stays',
  matches: [],
  isNamed: false,
  problem: undefined,
  scope: { globs: NOTHING, keeps: NOTHING, locations: [], isNamed: false },
};

/** The task for a path is shown one entry of its directory, and names that. */
const ANY_NAME: GlobPosition = new Position(KEEP);
ANY_NAME.add(['*'], {
  argument: { text: '', pattern: undefined, isVerbatim: false },
  onlyDirectories: false,
  atAnyDepth: false,
});

function alternativesOfArgument(argument: Argument): Alternative[] {
  if (argument.pattern === undefined) {
    return [{ argument, start: argument.text, parts: [], onlyDirectories: false, braced: [] }];
  }
  const written = argument.pattern.split('/');
  return alternativesOf(argument.pattern).map((alternative) => {
    const glob = splitGlob(alternative);
    const brace = alternative.split('/').findIndex((name, index) => name !== written[index]);
    const braced = brace < 0 ? [] : namesOf(glob.start.split('/').slice(brace, -1).join('/'));
    return { ...glob, argument, braced };
  });
}

/** Whether a glob can match anything in the directory, or below it. */
export function leadsOn({ globs }: Scope): boolean {
  for (const position of globs) if (position.leadsOn) return true;
  return false;
}

export class Selection {
  readonly tasks: Task[] = [];
  private readonly keeper: Keeper | undefined;
  /** The directory that paths start from. */
  private readonly base: string;
  private readonly surroundings = new Map<string, Surroundings>();

  constructor(private readonly command: Command) {
    this.base = command.root ?? '.';
    const alternatives = command.arguments.flatMap(alternativesOfArgument);
    if (command.keep.length > 0) this.keeper = this.keeperFor(alternatives);

    const searches = new Map<string, { task: Task; globs: GlobPosition }>();
    for (const { argument, start, parts, onlyDirectories, braced } of alternatives) {
      const around = this.surroundingsOf(parts.length > 0 ? start : dirname(start));
      // In a glob, every directory from the first brace on is judged, with wildcards.
      const shield = braced.some((name) => this.keeper?.keepsName(name, true)) || around.shield;
      const common = { start, path: from(this.base, start), shield };
      if (parts.length === 0) {
        this.tasks.push({ ...common, isSearch: false, arguments: [argument], scope: around.scope });
        continue;
      }
      let search = searches.get(`${String(shield)}/${start}`);
      if (search === undefined) {
        const scope = { ...around.scope, globs: new Set<GlobPosition>() };
        search = {
          task: { ...common, isSearch: true, arguments: [], scope },
          globs: new Position(GLOB),
        };
        searches.set(`${String(shield)}/${start}`, search);
        this.tasks.push(search.task);
      }
      const { task, globs } = search;
      task.arguments.push(argument);
      globs.add(endingInName(parts), {
        argument,
        onlyDirectories,
        atAnyDepth: matchesAtAnyDepth(parts),
      });
      include(task.scope.globs, globs);
    }
  }

  /** Whether a pattern of --keep ends in the very name of the task's path. */
  isSpelledOut({ start }: Task): boolean {
    return this.keeper?.spellsOut(basename(start)) ?? false;
  }

  /** False if a path goes with all that is below it, and no entry need be judged. */
  get spares(): boolean {
    const { olderThan, directories, recursive } = this.command;
    return this.keeper !== undefined || olderThan !== undefined || (directories && !recursive);
  }

  judge(above: Scope, name: string, facts: Facts): Decision {
    const ends = endsAt(above.globs, name);
    // Most entries of a search are files that no glob matches, and they need no further work.
    if (ends.length === 0 && !above.isNamed && !facts.isDirectory()) return UNNAMED_FILE;
    return this.decide(above, name, facts, ends);
  }

  private decide(above: Scope, name: string, facts: Facts, ends: readonly GlobEnd[]): Decision {
    const { empty, recursive, directories, olderThan, time } = this.command;
    const isDirectory = facts.isDirectory();
    const matches: Argument[] = [];
    let isAnchor = false;
    for (const { argument, onlyDirectories, atAnyDepth } of ends) {
      if (onlyDirectories && !isDirectory) continue;
      matches.push(argument);
      isAnchor ||= isDirectory || !atAnyDepth;
    }
    const isMatch = matches.length > 0 && !above.isNamed;
    const isNamed = above.isNamed || isMatch;
    const scope: Scope = {
      globs: isDirectory ? advance(above.globs, name) : NOTHING,
      keeps: above.keeps,
      locations: above.locations,
      isNamed: above.isNamed || (isMatch && (recursive || empty)),
    };
    const decision: Decision = { answer: 'stays', matches, isNamed, problem: undefined, scope };
    if (this.isKept(scope, name, facts, isAnchor)) return decision;

    if (isMatch && empty && !isDirectory) decision.problem = 'is no directory';
    if (isMatch && isDirectory && !empty && !recursive && !directories)
      decision.problem = 'is a directory';
    const keptByAge = olderThan !== undefined && verdictByAge(facts, olderThan, time);
    if (isNamed && !decision.problem && !(isMatch && empty) && !keptByAge) decision.answer = 'goes';
    else if (isDirectory && (scope.isNamed || leadsOn(scope)) && keptByAge !== true)
      decision.answer = 'look inside';
    return decision;
  }

  /** Moves the scope's --keep patterns on to the entry. */
  private isKept(scope: Scope, name: string, facts: Facts, isAnchor: boolean): boolean {
    const { keeper } = this;
    if (keeper === undefined) return false;
    // A match that was created after keeperFor's search is no anchor yet, so paths start here too.
    const starts = isAnchor ? keeper.starts() : NOTHING;
    scope.locations = scope.locations.map((location) => `${location}/${fold(name)}`);
    scope.keeps = keeper.enter([...scope.keeps, ...starts], name, scope.locations);
    if (facts.isDirectory()) for (const start of starts) scope.keeps.add(start);
    return keeper.keeps(
      name,
      facts.isDirectory() || facts.isSymbolicLink(),
      scope.keeps,
      scope.locations,
    );
  }

  /**
   * A path in --keep is tried from the working directory, each argument, and each one's parent. The
   * matches of a glob count as arguments, as they would if the shell had expanded it.
   */
  private keeperFor(alternatives: Alternative[]): Keeper {
    const keeper = new Keeper(this.command.keep);
    if (!keeper.hasPaths) return keeper;
    keeper.anchorAt('.');
    keeper.anchorAt(this.base);
    for (const { start, parts } of alternatives) {
      const path = from(this.base, start);
      if (parts.length > 0) keeper.anchorAt(path);
      else keeper.anchorAtArgument(path, factsOf(path)?.isDirectory() ?? false);
    }
    const globs = this.command.arguments.flatMap(({ pattern }) => pattern ?? []);
    findMatches(this.base, globs, ({ path, isDirectory, atAnyDepth }) => {
      // The files that `**` finds are no anchors, or `./index.html` would keep every index.html.
      if (isDirectory || !atAnyDepth) keeper.anchorAtArgument(path, isDirectory);
    });
    return keeper;
  }

  /** What --keep says of a directory where a task starts. */
  private surroundingsOf(written: string): Surroundings {
    let found = this.surroundings.get(written);
    if (found === undefined) this.surroundings.set(written, (found = this.survey(written)));
    return found;
  }

  private survey(written: string): Surroundings {
    const { keeper, base } = this;
    const scope: Scope = {
      globs: new Set([ANY_NAME]),
      keeps: NOTHING,
      locations: [],
      isNamed: false,
    };
    if (keeper === undefined) return { scope, shield: false };

    // A path is compared as it is written, and as it really is.
    const locations = [locationOf, realDirectory].map((locate) => locate(from(base, written)));
    const bases = [locationOf(base), realDirectory(base)];
    const scopes = locations.map((location) => keeper.scopeAt(location));
    const fromRoot = keeper.along(namesOf(locations[0] ?? ''));
    scope.keeps = new Set([...scopes, fromRoot].flatMap(({ keeps }) => [...keeps]));
    scope.locations = [...new Set(locations.map(fold))];

    // A directory between here and there protects it only if its name is a pattern's very text.
    const between = locations.flatMap((location, index) =>
      namesOf(posix.relative(`/${bases[index] ?? ''}`, `/${location}`)),
    );
    if (scopes.some(({ isKept }) => isKept)) {
      return { scope, shield: keeper.scopeAt(bases[1] ?? '').isKept ? base : true };
    }
    const above = isAbsolute(written) ? fromRoot.keptAt : fromRoot.subtreeAt;
    return { scope, shield: above ?? between.find((name) => keeper.isVeryText(name)) ?? false };
  }
}
