// --keep protects what it names, and all below that. In doubt, it keeps.
import { dirname, isAbsolute, posix } from 'node:path';
import { factsOf, from, locationOf, realDirectory, wayInto } from '../disk';
import { Expansion } from './expansion';
import { fold, KEEP, literalOf } from './name-pattern';
import { endingInName, namesOf } from './pattern';
import { readingsOf } from './readings';
import { advance, endsAt, include, Position, Visits } from './trie';

interface Wanted {
  onlyDirectories: boolean;
  /** It is the `dir` of a `dir/**`, which matches all below too. */
  isSubtree?: boolean;
}

export type KeepPosition = Position<Wanted>;

export class Keeper {
  /** Patterns without a slash match a name at any depth. */
  private readonly names: KeepPosition = new Position(KEEP);
  /** Patterns with a slash are tried from several directories, the anchors. */
  private readonly paths: KeepPosition = new Position(KEEP);
  /** Those that start with a slash are tried from the root directory as well. */
  private readonly absolutePaths: KeepPosition = new Position(KEEP);
  /** The folded texts of the patterns without a slash. */
  private readonly nameTexts = new Set<string>();
  /** The folded texts of the last names of the patterns with a slash. */
  private readonly lastTexts = new Set<string>();
  /** By folded location, the positions that hold from there on. */
  private readonly seeds = new Map<string, Set<KeepPosition>>();
  /** The folded locations of links that a kept path leads through. */
  private readonly links = new Set<string>();
  private readonly anchors = new Set<string>();
  private readonly visits = new Visits<Wanted>();
  private readonly expansion = new Expansion<Wanted>();
  private readonly scopes = new Map<string, { keeps: Set<KeepPosition>; isKept: boolean }>();

  constructor(patterns: string[]) {
    for (const pattern of new Set(patterns.flatMap(readingsOf))) {
      const onlyDirectories = pattern.endsWith('/');
      const text = pattern.replace(/\/+$/, '');
      if (!text.includes('/') && !/^\.{0,2}$/.test(text)) {
        // Within a single name, `**` is just a `*`.
        this.names.add([text === '**' ? '*' : text], { onlyDirectories });
        for (const one of textsOf(text)) this.nameTexts.add(one);
        continue;
      }
      this.addPath(pattern, { onlyDirectories });
      // `dir/**` also keeps `dir` itself.
      const above = text.replace(/(\/+\*\*)+$/, '');
      if (above === text || namesOf(above).length === 0) continue;
      this.addPath(above, { onlyDirectories: true, isSubtree: !onlyDirectories });
    }
    this.follow('/', this.absolutePaths);
  }

  /** Whether any pattern is a path, so that it matters where patterns start. */
  get hasPaths(): boolean {
    return !this.paths.isEmpty;
  }

  /** Tries the patterns from this directory, by the path as it is written and as it really is. */
  anchorAt(directory: string): void {
    if (this.anchors.size < this.anchors.add(directory).size) this.follow(directory, this.paths);
  }

  /** Patterns start in an argument's parent, and in the argument itself if that is a directory. */
  anchorAtArgument(path: string, isDirectory: boolean): void {
    this.anchorAt(dirname(path));
    if (isDirectory) this.anchorAt(path);
  }

  /** Where the patterns stand in a directory, and whether it or one above it is kept. */
  scopeAt(location: string): { keeps: Set<KeepPosition>; isKept: boolean } {
    let scope = this.scopes.get(location);
    if (scope === undefined) {
      const slash = location.lastIndexOf('/');
      const above = slash < 0 ? undefined : this.scopeAt(location.slice(0, slash));
      const keeps = this.enter(above?.keeps ?? [], location.slice(slash + 1), [fold(location)]);
      scope = { keeps, isKept: (above?.isKept ?? false) || hasEnded(keeps, true) };
      this.scopes.set(location, scope);
    }
    return scope;
  }

  /**
   * Where the patterns stand as if they began at the first of these names. `keptAt` is the first
   * directory on the way that they keep, and `subtreeAt` the first that a `dir/**` names.
   */
  along(names: string[]): { keeps: Set<KeepPosition>; keptAt?: string; subtreeAt?: string } {
    const result: ReturnType<Keeper['along']> = { keeps: this.starts() };
    let location = '';
    for (const [index, name] of names.entries()) {
      location += index === 0 && process.platform === 'win32' ? name : `/${name}`;
      result.keeps = advance(result.keeps, name);
      const ends = [...result.keeps].flatMap((position) => position.ends);
      if (ends.length > 0) result.keptAt ??= location;
      if (ends.some(({ isSubtree }) => isSubtree)) result.subtreeAt ??= location;
    }
    return result;
  }

  starts(): Set<KeepPosition> {
    const starts = new Set<KeepPosition>();
    include(starts, this.paths);
    return starts;
  }

  enter(keeps: Iterable<KeepPosition>, name: string, locations: string[]): Set<KeepPosition> {
    const after = advance(keeps, name);
    for (const location of locations) {
      for (const seed of this.seeds.get(location) ?? []) after.add(seed);
    }
    return after;
  }

  /** `keeps` is from `enter`. Any link may be one to a directory, which `dir/` keeps. */
  keeps(
    name: string,
    mayBeDirectory: boolean,
    keeps: Set<KeepPosition>,
    locations: string[],
  ): boolean {
    return (
      this.keepsName(name, mayBeDirectory) ||
      hasEnded(keeps, mayBeDirectory) ||
      locations.some((location) => this.links.has(location))
    );
  }

  keepsName(name: string, mayBeDirectory: boolean): boolean {
    return endsAt([this.names], name).some((end) => mayBeDirectory || !end.onlyDirectories);
  }

  /** Whether a pattern without a slash is this very name. Wildcards do not count here. */
  isVeryText(name: string): boolean {
    return this.nameTexts.has(fold(name));
  }

  /** Whether any pattern ends in this very name. */
  spellsOut(name: string): boolean {
    return this.isVeryText(name) || this.lastTexts.has(fold(name));
  }

  private addPath(pattern: string, wanted: Wanted): void {
    const parts = namesOf(pattern);
    this.paths.add(endingInName(parts), wanted);
    if (isAbsolute(pattern)) this.absolutePaths.add(endingInName(parts), wanted);
    for (const text of textsOf(parts.at(-1) ?? '')) this.lastTexts.add(text);
    // `a/../b` is also `b`, whatever `a` is.
    const normal = posix.normalize(pattern);
    if (namesOf(normal).length < parts.length) this.addPath(normal, wanted);
  }

  /** Seeds each directory that the patterns' first names lead to. A link on that way stays too. */
  private follow(directory: string, position: KeepPosition): void {
    if (position.isEmpty) return;
    const locations = [locationOf(directory), realDirectory(directory)];
    // A `..` leads many anchors to one directory.
    if (this.visits.count(position, locations.join('\0')) > 1) return;
    this.seed(locations, position);
    for (const [name, next] of this.expansion.stepsFrom(directory, position)) {
      const path = /^[a-z]:$/i.test(name) && directory === '/' ? `${name}/` : from(directory, name);
      if (factsOf(path) === undefined) continue;
      const passed = new Set(wayInto(directory).map(({ location }) => location));
      for (const { isLink, location } of wayInto(path)) {
        if (isLink && !passed.has(location)) this.links.add(fold(location));
      }
      this.follow(path, next);
    }
  }

  private seed(locations: string[], position: KeepPosition): void {
    for (const location of locations.map(fold)) {
      const seeds = this.seeds.get(location) ?? new Set();
      include(seeds, position);
      this.seeds.set(location, seeds);
    }
  }
}

function textsOf(part: string): string[] {
  return [part, literalOf(part) ?? part].map(fold);
}

function hasEnded(positions: Set<KeepPosition>, mayBeDirectory: boolean): boolean {
  for (const { ends } of positions) {
    if (ends.some(({ onlyDirectories }) => mayBeDirectory || !onlyDirectories)) return true;
  }
  return false;
}
