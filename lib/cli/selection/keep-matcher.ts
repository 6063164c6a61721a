// Matches entries against the --keep patterns, which protect what they match and all below that.
// In doubt, an entry is kept. A location is an absolute path from `locationOf` or `realDirectory`,
// and is folded (Unicode form and perhaps case) wherever it is compared.
import { dirname, isAbsolute, posix } from 'node:path';
import { addIfNew, getOrInsert, memoize } from '../collections';
import type { EntryType } from '../fs-cache';
import { cachedLstat, componentsOf, joinPath, locationOf, realDirectory } from '../fs-cache';
import { KeepPathExpander } from './keep-expander';
import { variantsOf } from './keep-variants';
import { fold, KEEP, literalOf } from './name-pattern';
import { endingInName, namesOf } from './pattern';
import { activate, advance, matchedBy, TrieNode, VisitCounter } from './trie';

interface KeepInfo {
  onlyDirectories: boolean;
  /** The pattern is the `dir` of a `dir/**`. */
  isSubtree?: boolean;
}

type KeepNode = TrieNode<KeepInfo>;

/** How far the patterns have matched at one entry. */
export interface KeepState {
  nodes: Set<KeepNode>;
  /** The entry's folded location, both as it was written and with symlinks resolved. */
  locations: string[];
  isKept: boolean;
}

export const NO_KEEP: KeepState = { nodes: new Set(), locations: [], isKept: false };

export class KeepMatcher {
  /** The patterns without a slash, which match a name at any depth. */
  private readonly names: KeepNode = new TrieNode(KEEP);
  /** The patterns with a slash, which are tried from each start directory. */
  private readonly paths: KeepNode = new TrieNode(KEEP);
  /** The patterns that start with a slash, which are tried from the root directory as well. */
  private readonly absolutePaths: KeepNode = new TrieNode(KEEP);
  /** The patterns in `names`, each taken as a literal name, and folded. */
  private readonly literalNames = new Set<string>();
  /** The same for the last component of each pattern in `paths`. */
  private readonly literalLastNames = new Set<string>();
  /** By folded location, the trie nodes that become active in that directory. */
  private readonly startNodes = new Map<string, Set<KeepNode>>();
  /** The folded locations of the symlinks that a kept path leads through. They are kept too. */
  private readonly links = new Set<string>();
  private readonly startDirectories = new Set<string>();
  private readonly visits = new VisitCounter<KeepInfo>();
  private readonly expander = new KeepPathExpander<KeepInfo>();

  /** `base` is the directory that relative arguments start from. */
  constructor(
    patterns: string[],
    private readonly base: string,
  ) {
    for (const pattern of new Set(patterns.flatMap(variantsOf))) {
      const onlyDirectories = pattern.endsWith('/');
      const text = pattern.replace(/\/+$/, '');
      if (!text.includes('/') && !/^\.{0,2}$/.test(text)) {
        // Within a single name, `**` is just a `*`.
        this.names.add([text === '**' ? '*' : text], { onlyDirectories });
        for (const key of literalKeysOf(text)) this.literalNames.add(key);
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

  /** Whether any pattern is a path. If none is, start directories do not matter. */
  get hasPaths(): boolean {
    return !this.paths.isEmpty;
  }

  /** Makes the patterns with a slash start in this directory too. */
  addStartDirectory(directory: string): void {
    if (addIfNew(this.startDirectories, directory)) this.follow(directory, this.paths);
  }

  /** Patterns start in an argument's parent, and in the argument itself if that is a directory. */
  addArgument(path: string, isDirectory: boolean): void {
    this.addStartDirectory(dirname(path));
    if (isDirectory) this.addStartDirectory(path);
  }

  /**
   * The state in the directory where a task starts, and that task's `keptAncestor`. The result is
   * cached, so add all start directories first.
   */
  readonly startStateOf = memoize((written: string) => {
    const { base } = this;
    // A path is compared as it is written, and with its symlinks resolved.
    const locations = [locationOf, realDirectory].map((locate) => locate(joinPath(base, written)));
    const bases = [locationOf(base), realDirectory(base)];
    const states = locations.map((location) => this.stateAt(location));
    const fromRoot = this.matchFromRoot(locations[0] ?? '', isAbsolute(written));
    const nodes = new Set([...states, fromRoot].flatMap((state) => [...state.nodes]));
    const keep = { nodes, locations: [...new Set(locations.map(fold))], isKept: false };
    if (states.some(({ isKept }) => isKept)) {
      return { keep, keptAncestor: this.stateAt(realDirectory(base)).isKept ? base : true };
    }
    // A directory between `base` and the task counts only if a pattern has its name literally.
    const named = locations
      .flatMap((location, at) => namesOf(posix.relative(`/${bases[at] ?? ''}`, `/${location}`)))
      .find((name) => this.literalNames.has(fold(name)));
    return { keep, keptAncestor: fromRoot.keptAt ?? named ?? false };
  });

  /** The state at the entry `name` of the directory whose state is `parent`. */
  enter(parent: KeepState, name: string, type: EntryType, countsAsArgument: boolean): KeepState {
    // A glob's match may have been created after `addArgument` was called for the others.
    const starts = countsAsArgument ? activate(new Set<KeepNode>(), this.paths) : [];
    const locations = parent.locations.map((location) => `${location}/${fold(name)}`);
    const nodes = this.nodesAfter([...parent.nodes, ...starts], name, locations);
    if (type.isDirectory()) for (const start of starts) nodes.add(start);
    // Any symlink may lead to a directory, so `dir/` keeps it.
    const mayBeDirectory = type.isDirectory() || type.isSymbolicLink();
    const isKept =
      this.keepsName(name, mayBeDirectory) ||
      hasMatch(nodes, { mayBeDirectory }) ||
      locations.some((location) => this.links.has(location));
    return { nodes, locations, isKept };
  }

  /** Whether a pattern without a slash matches the name. */
  keepsName(name: string, mayBeDirectory = true): boolean {
    return matchedBy([this.names], name).some((info) => mayBeDirectory || !info.onlyDirectories);
  }

  /** Whether any pattern ends in this name literally. Wildcards do not count here. */
  endsInLiteral(name: string): boolean {
    return this.literalNames.has(fold(name)) || this.literalLastNames.has(fold(name));
  }

  /** The active nodes in a directory, and whether a path keeps it or a directory above it. */
  private readonly stateAt = memoize((location: string): Omit<KeepState, 'locations'> => {
    const slash = location.lastIndexOf('/');
    const parent = slash < 0 ? NO_KEEP : this.stateAt(location.slice(0, slash));
    const nodes = this.nodesAfter(parent.nodes, location.slice(slash + 1), [fold(location)]);
    return { nodes, isKept: parent.isKept || hasMatch(nodes, { mayBeDirectory: true }) };
  });

  /**
   * The active nodes in a directory if every path started at `/`. `keptAt` is the first directory
   * on the way that a `dir/**` matches or, for an argument that is absolute, that any path matches.
   */
  private matchFromRoot(directory: string, isAbsoluteArgument: boolean) {
    let nodes = activate(new Set<KeepNode>(), this.paths);
    let location = '';
    let keptAt: string | undefined;
    for (const [index, name] of namesOf(directory).entries()) {
      location += index === 0 && process.platform === 'win32' ? name : `/${name}`;
      nodes = advance(nodes, name);
      const matched = [...nodes].flatMap((node) => node.values);
      if (matched.some(({ isSubtree }) => isAbsoluteArgument || isSubtree)) keptAt ??= location;
    }
    return { nodes, keptAt };
  }

  private nodesAfter(nodes: Iterable<KeepNode>, name: string, locations: string[]): Set<KeepNode> {
    const next = advance(nodes, name);
    for (const location of locations) {
      for (const node of this.startNodes.get(location) ?? []) next.add(node);
    }
    return next;
  }

  private addPath(pattern: string, info: KeepInfo): void {
    const parts = namesOf(pattern);
    this.paths.add(endingInName(parts), info);
    if (isAbsolute(pattern)) this.absolutePaths.add(endingInName(parts), info);
    for (const key of literalKeysOf(parts.at(-1) ?? '')) this.literalLastNames.add(key);
    // `a/../b` is also `b`, whatever `a` is.
    const normal = posix.normalize(pattern);
    if (namesOf(normal).length < parts.length) this.addPath(normal, info);
  }

  /**
   * Activates `node` in `directory`, and its children in the directories that they lead to, through
   * symlinks too. The removal follows no symlink, so it needs the real locations to find them.
   */
  private follow(directory: string, node: KeepNode): void {
    if (node.isEmpty) return;
    const locations = [locationOf(directory), realDirectory(directory)];
    // A `..` leads from many start directories to the same one.
    if (this.visits.count(node, locations.join('\0')) > 1) return;
    for (const location of locations) {
      const nodes = getOrInsert(this.startNodes, fold(location), () => new Set<KeepNode>());
      activate(nodes, node);
    }
    for (const [name, next] of this.expander.stepsFrom(directory, node)) {
      const isDrive = directory === '/' && /^[a-z]:$/i.test(name);
      const path = isDrive ? `${name}/` : joinPath(directory, name);
      if (cachedLstat(path) === undefined) continue;
      const passed = new Set(componentsOf(directory).map(({ location }) => location));
      for (const { isLink, location } of componentsOf(path)) {
        if (isLink && !passed.has(location)) this.links.add(fold(location));
      }
      this.follow(path, next);
    }
  }
}

function literalKeysOf(part: string): string[] {
  return [part, literalOf(part) ?? part].map(fold);
}

/** Whether a pattern ends at one of these nodes. */
function hasMatch(nodes: Set<KeepNode>, { mayBeDirectory }: { mayBeDirectory: boolean }): boolean {
  for (const { values } of nodes) {
    if (values.some(({ onlyDirectories }) => mayBeDirectory || !onlyDirectories)) return true;
  }
  return false;
}
