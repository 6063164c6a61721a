// --keep protects what it names, and all below that. In doubt, it keeps.
import { isAbsolute, posix } from 'node:path';
import { factsOf, from, locationOf, realDirectory, wayInto } from '../disk';
import { Expansion } from './expansion';
import { fold, keepTest, literalOf } from './name-pattern';
import { advance, alternativesOf, chain, GLOBSTAR, include, namesOf } from './pattern';
import type { Position, Test } from './pattern';

interface Wanted {
  onlyDirectories: boolean;
}

export type KeepPosition = Position<Wanted>;

export class Keeper {
  /** Patterns without a slash match a name at any depth. */
  private readonly names: (Wanted & { test: (name: string) => boolean; texts: string[] })[] = [];
  /** Those with one, from their start. They are tried from several directories. */
  private readonly paths: { parts: string[]; positions: KeepPosition[]; isAbsolute: boolean }[] =
    [];
  /** By folded location, the positions that hold from there on. */
  private readonly seeds = new Map<string, Set<KeepPosition>>();
  /** The folded locations of links that a kept path leads through. */
  private readonly links = new Set<string>();
  private readonly anchors = new Set<string>();
  private readonly expansion = new Expansion<Wanted>();
  private readonly scopes = new Map<string, { keeps: Set<KeepPosition>; isKept: boolean }>();

  constructor(patterns: string[]) {
    // Each alternative of its braces is a pattern of its own, and so is its very text.
    for (const pattern of new Set(patterns.flatMap((one) => [one, ...alternativesOf(one)]))) {
      const onlyDirectories = pattern.endsWith('/');
      const text = pattern.replace(/\/+$/, '');
      if (!text.includes('/') && !/^\.{0,2}$/.test(text)) {
        const texts = [text, literalOf(text) ?? text].map(fold);
        this.names.push({ test: keepTest(text), texts, onlyDirectories });
        continue;
      }
      this.addPath(pattern, onlyDirectories);
      // `dir/**` also keeps `dir` itself.
      const above = text.replace(/(\/+\*\*)+$/, '');
      if (above !== text && namesOf(above).length > 0) this.addPath(above, true);
    }
  }

  /** Tries the patterns from this directory, by the path as it is written and as it really is. */
  anchorAt(directory: string): void {
    if (this.anchors.has(directory)) return;
    this.anchors.add(directory);
    for (const { parts, positions, isAbsolute } of this.paths) {
      this.follow(directory, parts, positions);
      if (isAbsolute && this.anchors.size === 1) this.follow('/', parts, positions);
    }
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

  /** The same for the patterns as if they began at the first of these names. */
  along(names: string[]): { keeps: Set<KeepPosition>; isKept: boolean } {
    let [keeps, isKept] = [this.starts(), false];
    for (const name of names) {
      keeps = advance(keeps, name, true);
      isKept ||= hasEnded(keeps, true);
    }
    return { keeps, isKept };
  }

  starts(): Set<KeepPosition> {
    const starts = new Set<KeepPosition>();
    for (const { positions } of this.paths) include(starts, positions[0] as KeepPosition);
    return starts;
  }

  enter(keeps: Iterable<KeepPosition>, name: string, locations: string[]): Set<KeepPosition> {
    const after = advance(keeps, name, true);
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
    return this.names.some(
      ({ test, onlyDirectories }) => (mayBeDirectory || !onlyDirectories) && test(name),
    );
  }

  /** Wildcards do not count here. */
  isVeryText(name: string): boolean {
    return this.names.some(({ texts }) => texts.includes(fold(name)));
  }

  private addPath(pattern: string, onlyDirectories: boolean): void {
    const parts = namesOf(pattern);
    const tests = parts.map((part): Test => (part === '**' ? GLOBSTAR : keepTest(part)));
    // A final `**` is at least one name. Without any it would keep a file called `dir`.
    if (parts.at(-1) === '**') tests.push(() => true);
    const positions = chain(tests, { onlyDirectories });
    this.paths.push({ parts, positions, isAbsolute: isAbsolute(pattern) });
    // `a/../b` is also `b`, whatever `a` is.
    const normal = posix.normalize(pattern);
    if (namesOf(normal).length < parts.length) {
      this.addPath(normal, onlyDirectories);
    }
  }

  /** Seeds each directory that the pattern's first names lead to. A link on that way stays too. */
  private follow(directory: string, parts: string[], positions: KeepPosition[], at = 0): void {
    const position = positions[at] as KeepPosition;
    this.seed([locationOf(directory), realDirectory(directory)], position);
    const part = parts[at];
    if (part === undefined || (at === parts.length - 1 && part !== '..')) return;
    const matches =
      literalOf(part) === undefined ? this.expansion.newNamesAt(directory, position) : [];
    for (const name of new Set([...spellingsOf(part), ...matches])) {
      const path = /^[a-z]:$/i.test(name) && directory === '/' ? `${name}/` : from(directory, name);
      if (factsOf(path) === undefined) continue;
      const passed = new Set(wayInto(directory).map(({ location }) => location));
      for (const { isLink, location } of wayInto(path)) {
        if (isLink && !passed.has(location)) this.links.add(fold(location));
      }
      this.follow(path, parts, positions, at + 1);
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

function spellingsOf(part: string): string[] {
  const texts = [part, literalOf(part) ?? part];
  return texts.flatMap((text) => [text, text.normalize('NFC'), text.normalize('NFD')]);
}

function hasEnded(positions: Set<Position<Wanted>>, mayBeDirectory: boolean): boolean {
  for (const position of positions) {
    if ('end' in position && (mayBeDirectory || !position.end.onlyDirectories)) return true;
  }
  return false;
}
