// --keep protects what it names, and all below that. In doubt, it keeps.
import { dirname, isAbsolute, posix } from 'node:path';
import { cachedLstat, joinPath, locationOf, realDirectory, componentsOf } from '../fs-cache';
import { KeepPathExpander } from './keep-expander';
import { fold, KEEP, literalOf } from './name-pattern';
import { endingInName, namesOf } from './pattern';
import { variantsOf } from './keep-variants';
import { advance, matchedBy, activate, TrieNode, VisitCounter } from './trie';

interface KeepInfo {
  onlyDirectories: boolean;
  /** It is the `dir` of a `dir/**`, which matches all below too. */
  isSubtree?: boolean;
}

export type KeepNode = TrieNode<KeepInfo>;

export class KeepMatcher {
  /** Patterns without a slash match a name at any depth. */
  private readonly names: KeepNode = new TrieNode(KEEP);
  /** Patterns with a slash are tried from several directories, the anchors. */
  private readonly paths: KeepNode = new TrieNode(KEEP);
  /** Those that start with a slash are tried from the root directory as well. */
  private readonly absolutePaths: KeepNode = new TrieNode(KEEP);
  /** The folded texts of the patterns without a slash. */
  private readonly literalNames = new Set<string>();
  /** The folded texts of the last names of the patterns with a slash. */
  private readonly literalLastNames = new Set<string>();
  /** By folded location, the positions that hold from there on. */
  private readonly startNodes = new Map<string, Set<KeepNode>>();
  /** The folded locations of links that a kept path leads through. */
  private readonly links = new Set<string>();
  private readonly startDirectories = new Set<string>();
  private readonly visits = new VisitCounter<KeepInfo>();
  private readonly expander = new KeepPathExpander<KeepInfo>();
  private readonly states = new Map<string, { keeps: Set<KeepNode>; isKept: boolean }>();

  constructor(patterns: string[]) {
    for (const pattern of new Set(patterns.flatMap(variantsOf))) {
      const onlyDirectories = pattern.endsWith('/');
      const text = pattern.replace(/\/+$/, '');
      if (!text.includes('/') && !/^\.{0,2}$/.test(text)) {
        // Within a single name, `**` is just a `*`.
        this.names.add([text === '**' ? '*' : text], { onlyDirectories });
        for (const one of literalKeysOf(text)) this.literalNames.add(one);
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
  addStartDirectory(directory: string): void {
    if (this.startDirectories.size < this.startDirectories.add(directory).size)
      this.follow(directory, this.paths);
  }

  /** Patterns start in an argument's parent, and in the argument itself if that is a directory. */
  addArgument(path: string, isDirectory: boolean): void {
    this.addStartDirectory(dirname(path));
    if (isDirectory) this.addStartDirectory(path);
  }

  /** Where the patterns stand in a directory, and whether it or one above it is kept. */
  stateAt(location: string): { keeps: Set<KeepNode>; isKept: boolean } {
    let state = this.states.get(location);
    if (state === undefined) {
      const slash = location.lastIndexOf('/');
      const above = slash < 0 ? undefined : this.stateAt(location.slice(0, slash));
      const keeps = this.enter(above?.keeps ?? [], location.slice(slash + 1), [fold(location)]);
      state = { keeps, isKept: (above?.isKept ?? false) || hasMatch(keeps, true) };
      this.states.set(location, state);
    }
    return state;
  }

  /**
   * Where the patterns stand as if they began at the first of these names. `keptAt` is the first
   * directory on the way that they keep, and `subtreeAt` the first that a `dir/**` names.
   */
  matchFromRoot(names: string[]): { keeps: Set<KeepNode>; keptAt?: string; subtreeAt?: string } {
    const result: ReturnType<KeepMatcher['matchFromRoot']> = { keeps: this.starts() };
    let location = '';
    for (const [index, name] of names.entries()) {
      location += index === 0 && process.platform === 'win32' ? name : `/${name}`;
      result.keeps = advance(result.keeps, name);
      const values = [...result.keeps].flatMap((node) => node.values);
      if (values.length > 0) result.keptAt ??= location;
      if (values.some(({ isSubtree }) => isSubtree)) result.subtreeAt ??= location;
    }
    return result;
  }

  starts(): Set<KeepNode> {
    const starts = new Set<KeepNode>();
    activate(starts, this.paths);
    return starts;
  }

  enter(keeps: Iterable<KeepNode>, name: string, locations: string[]): Set<KeepNode> {
    const after = advance(keeps, name);
    for (const location of locations) {
      for (const startNode of this.startNodes.get(location) ?? []) after.add(startNode);
    }
    return after;
  }

  /** `keeps` is from `enter`. Any link may be one to a directory, which `dir/` keeps. */
  keeps(name: string, mayBeDirectory: boolean, keeps: Set<KeepNode>, locations: string[]): boolean {
    return (
      this.keepsName(name, mayBeDirectory) ||
      hasMatch(keeps, mayBeDirectory) ||
      locations.some((location) => this.links.has(location))
    );
  }

  keepsName(name: string, mayBeDirectory: boolean): boolean {
    return matchedBy([this.names], name).some((info) => mayBeDirectory || !info.onlyDirectories);
  }

  /** Whether a pattern without a slash is this very name. Wildcards do not count here. */
  hasLiteralName(name: string): boolean {
    return this.literalNames.has(fold(name));
  }

  /** Whether any pattern ends in this very name. */
  endsInLiteral(name: string): boolean {
    return this.hasLiteralName(name) || this.literalLastNames.has(fold(name));
  }

  private addPath(pattern: string, info: KeepInfo): void {
    const parts = namesOf(pattern);
    this.paths.add(endingInName(parts), info);
    if (isAbsolute(pattern)) this.absolutePaths.add(endingInName(parts), info);
    for (const text of literalKeysOf(parts.at(-1) ?? '')) this.literalLastNames.add(text);
    // `a/../b` is also `b`, whatever `a` is.
    const normal = posix.normalize(pattern);
    if (namesOf(normal).length < parts.length) this.addPath(normal, info);
  }

  /** Seeds each directory that the patterns' first names lead to. A link on that way stays too. */
  private follow(directory: string, node: KeepNode): void {
    if (node.isEmpty) return;
    const locations = [locationOf(directory), realDirectory(directory)];
    // A `..` leads many anchors to one directory.
    if (this.visits.count(node, locations.join('\0')) > 1) return;
    this.addStartNode(locations, node);
    for (const [name, next] of this.expander.stepsFrom(directory, node)) {
      const path =
        /^[a-z]:$/i.test(name) && directory === '/' ? `${name}/` : joinPath(directory, name);
      if (cachedLstat(path) === undefined) continue;
      const passed = new Set(componentsOf(directory).map(({ location }) => location));
      for (const { isLink, location } of componentsOf(path)) {
        if (isLink && !passed.has(location)) this.links.add(fold(location));
      }
      this.follow(path, next);
    }
  }

  private addStartNode(locations: string[], node: KeepNode): void {
    for (const location of locations.map(fold)) {
      const startNodes = this.startNodes.get(location) ?? new Set();
      activate(startNodes, node);
      this.startNodes.set(location, startNodes);
    }
  }
}

function literalKeysOf(part: string): string[] {
  return [part, literalOf(part) ?? part].map(fold);
}

function hasMatch(nodes: Set<KeepNode>, mayBeDirectory: boolean): boolean {
  for (const { values } of nodes) {
    if (values.some(({ onlyDirectories }) => mayBeDirectory || !onlyDirectories)) return true;
  }
  return false;
}
