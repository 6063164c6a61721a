// Which entries the command removes. The constructor looks at the disk, before anything goes.
// `judge` does no I/O: from a name and its facts it answers goes, stays, or look inside.
import { dirname, isAbsolute, posix } from 'node:path';
import { factsOf, from, locationOf, realDirectory, type Facts } from '../disk';
import type { Argument, Command } from '../usage';
import { Keeper, type KeepPosition } from './keeper';
import { fold, globTest, literalOf } from './name-pattern';
import { advance, alternativesOf, chain, endsAt, GLOBSTAR, include, namesOf } from './pattern';
import type { Position, Test } from './pattern';

export type Answer = 'goes' | 'stays' | 'look inside';

type GlobPosition = Position<{ argument: Argument; onlyDirectories: boolean }>;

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
interface Alternative {
  argument: Argument;
  start: string;
  /** The rest. Missing if there is no wildcard. */
  position: GlobPosition | undefined;
  /** The directories in `start` that come from its first brace on. */
  braced: string[];
}

const NOTHING = new Set<never>();

/** The task for a path is shown one entry of its directory, and names that. */
const ITS_OWN = new Set<GlobPosition>([
  {
    test: () => true,
    next: { end: { argument: { text: '', pattern: undefined }, onlyDirectories: false } },
  },
]);

/** A glob matches as in bash, but never leaves the directories that it walks. */
function positionOf(names: string[], argument: Argument): GlobPosition {
  const parts = names.filter((name) => name !== '');
  // `dir/**` is what is in `dir`, and leaves `dir` itself.
  if (parts.at(-1) === '**') parts.push('*');
  const tests = parts.map((part): Test => (part === '**' ? GLOBSTAR : globTest(part)));
  return chain(tests, { argument, onlyDirectories: names.at(-1) === '' })[0] as GlobPosition;
}

function alternativesOfArgument(argument: Argument): Alternative[] {
  if (argument.pattern === undefined) {
    return [{ argument, start: argument.text, position: undefined, braced: [] }];
  }
  const written = argument.pattern.split('/');
  return alternativesOf(argument.pattern).map((alternative) => {
    const names = alternative.split('/');
    const literals = names.map(literalOf);
    const wild = literals.indexOf(undefined);
    const fixed = literals.slice(0, wild) as string[];
    const brace = names.findIndex((name, index) => name !== written[index]);
    return {
      argument,
      start: wild < 0 ? literals.join('/') : fixed.map((name) => `${name}/`).join(''),
      position: wild < 0 ? undefined : positionOf(names.slice(wild), argument),
      braced: brace < 0 ? [] : namesOf(fixed.slice(brace).join('/')),
    };
  });
}

/** Whether a glob can match anything in the directory, or below it. */
export function leadsOn({ globs }: Scope): boolean {
  for (const position of globs) if ('test' in position) return true;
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

    const searches = new Map<string, Task>();
    for (const { argument, start, position, braced } of alternatives) {
      const around = this.surroundingsOf(position ? start : dirname(start));
      // In a glob, every directory from the first brace on is judged, with wildcards.
      const shield = braced.some((name) => this.keeper?.keepsName(name, true)) || around.shield;
      const common = { start, path: from(this.base, start), shield };
      if (position === undefined) {
        this.tasks.push({ ...common, isSearch: false, arguments: [argument], scope: around.scope });
        continue;
      }
      let task = searches.get(`${String(shield)}/${start}`);
      if (task === undefined) {
        const scope = { ...around.scope, globs: new Set<GlobPosition>() };
        task = { ...common, isSearch: true, arguments: [], scope };
        searches.set(`${String(shield)}/${start}`, task);
        this.tasks.push(task);
      }
      task.arguments.push(argument);
      include(task.scope.globs, position);
    }
  }

  /** False if a path goes with all that is below it, and no entry need be judged. */
  get spares(): boolean {
    const { olderThan, directories, recursive } = this.command;
    return this.keeper !== undefined || olderThan !== undefined || (directories && !recursive);
  }

  judge(above: Scope, name: string, facts: Facts): Decision {
    const { empty, recursive, directories } = this.command;
    const isDirectory = facts.isDirectory();
    const matches: Argument[] = [];
    for (const { argument, onlyDirectories } of endsAt(above.globs, name)) {
      if (isDirectory || !onlyDirectories) matches.push(argument);
    }
    const isMatch = matches.length > 0 && !above.isNamed;
    const isNamed = above.isNamed || isMatch;
    // Most entries of a search are such files.
    if (!isDirectory && !isNamed)
      return { answer: 'stays', matches, isNamed, problem: undefined, scope: above };

    const scope: Scope = {
      globs: isDirectory ? advance(above.globs, name, false) : NOTHING,
      keeps: above.keeps,
      locations: above.locations,
      isNamed: above.isNamed || (isMatch && (recursive || empty)),
    };
    const decision: Decision = { answer: 'stays', matches, isNamed, problem: undefined, scope };
    if (this.isKept(scope, name, facts, isMatch)) return decision;

    if (isMatch && empty && !isDirectory) decision.problem = 'is no directory';
    if (isMatch && isDirectory && !empty && !recursive && !directories)
      decision.problem = 'is a directory';
    const age = this.ageOf(facts);
    if (isNamed && !decision.problem && !(isMatch && empty) && age === 'old')
      decision.answer = 'goes';
    else if (isDirectory && (scope.isNamed || leadsOn(scope)) && age !== 'moved in')
      decision.answer = 'look inside';
    return decision;
  }

  /** Moves the scope's --keep patterns on to the entry. */
  private isKept(scope: Scope, name: string, facts: Facts, isMatch: boolean): boolean {
    const { keeper } = this;
    if (keeper === undefined) return false;
    // A directory that a glob names is like an argument: patterns start in it, and in its parent.
    const starts = isMatch && facts.isDirectory() ? keeper.starts() : NOTHING;
    scope.locations = scope.locations.map((location) => `${location}/${fold(name)}`);
    scope.keeps = keeper.enter([...scope.keeps, ...starts], name, scope.locations);
    for (const start of starts) scope.keeps.add(start);
    return keeper.keeps(
      name,
      facts.isDirectory() || facts.isSymbolicLink(),
      scope.keeps,
      scope.locations,
    );
  }

  /**
   * By default an entry is as new as the later of its mtime and ctime, which unpacking and moving
   * set.
   */
  private ageOf(facts: Facts): 'old' | 'new' | 'moved in' {
    const { olderThan, time } = this.command;
    if (olderThan === undefined) return 'old';
    if (facts[time ?? 'mtimeMs'] >= olderThan) return 'new';
    return time === undefined && facts.ctimeMs >= olderThan ? 'moved in' : 'old';
  }

  /** A path in --keep is tried from the working directory, each argument, and each one's parent. */
  private keeperFor(alternatives: Alternative[]): Keeper {
    const keeper = new Keeper(this.command.keep);
    keeper.anchorAt('.');
    keeper.anchorAt(this.base);
    for (const { start, position } of alternatives) {
      const path = from(this.base, start);
      if (!position) keeper.anchorAt(dirname(path));
      if (position || factsOf(path)?.isDirectory()) keeper.anchorAt(path);
    }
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
    const scope: Scope = { globs: ITS_OWN, keeps: NOTHING, locations: [], isNamed: false };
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
    const isKept = scopes.some((one) => one.isKept) || (isAbsolute(written) && fromRoot.isKept);
    const isBaseKept = isKept && keeper.scopeAt(bases[1] ?? '').isKept;
    return {
      scope,
      shield: isBaseKept
        ? base
        : isKept || (between.find((name) => keeper.isVeryText(name)) ?? false),
    };
  }
}
