// Matches many path patterns at once. They share a trie with one edge for each path component, and
// the state of a match is a set of active nodes. Literal names are looked up by hash, so a thousand
// patterns cost an entry little more than one pattern does.
import { getOrInsert } from '../collections';
import type { Dialect, NameTest } from './name-pattern';

/** Most names match nothing, and this saves allocating an array for each. */
const NONE: readonly never[] = [];

export class TrieNode<Value> {
  /** The values that `add` was given for the patterns that end here. */
  readonly values: Value[] = [];
  /** Keyed by `part`, with a final slash if more parts follow. The child for `**` is not here. */
  readonly children = new Map<string, TrieNode<Value>>();
  /** The child for `**`, which stays active for any number of path components. */
  globstar: TrieNode<Value> | undefined;
  private readonly literals = new Map<string, TrieNode<Value>[]>();
  private readonly wildcards: { test: NameTest; child: TrieNode<Value> }[] = [];

  /** `part` is the component of the pattern that leads to this node. A root has none. */
  constructor(
    private readonly dialect: Dialect,
    readonly part = '',
  ) {}

  get hasChildren(): boolean {
    return this.children.size > 0 || this.globstar !== undefined;
  }

  /** True only of a root to which no pattern has been added. */
  get isEmpty(): boolean {
    return !this.hasChildren && this.values.length === 0;
  }

  get hasWildcards(): boolean {
    return this.wildcards.length > 0;
  }

  /** Adds a pattern, given as its parts between the slashes. */
  add(parts: string[], value: Value): void {
    const last = parts.reduce<TrieNode<Value>>(
      (node, part, at) => node.childFor(part, at < parts.length - 1),
      this,
    );
    last.values.push(value);
  }

  childrenMatching(name: string): readonly TrieNode<Value>[] {
    let found = this.literals.get(this.dialect.keyOf(name)) ?? NONE;
    if (!this.hasWildcards) return found;
    for (const { test, child } of this.wildcards) if (test(name)) found = [...found, child];
    return found;
  }

  /** Whether this node is a `**` that matches the name, and so stays active after it. */
  skips(name: string): boolean {
    return this.part === '**' && (this.dialect.matchesDotfiles || !name.startsWith('.'));
  }

  private childFor(part: string, isDirectory: boolean): TrieNode<Value> {
    if (part === '**') return (this.globstar ??= new TrieNode(this.dialect, part));
    const edge = isDirectory ? `${part}/` : part;
    return getOrInsert(this.children, edge, () => {
      const child = new TrieNode<Value>(this.dialect, part);
      const compiled = this.dialect.compile(part);
      if (typeof compiled === 'function') this.wildcards.push({ test: compiled, child });
      else for (const key of compiled) getOrInsert(this.literals, key, () => []).push(child);
      return child;
    });
  }
}

/** Counts how often each node has been tried in each directory, so that a search can end cycles. */
export class VisitCounter<Value> {
  private readonly counts = new Map<TrieNode<Value>, Map<string, number>>();

  /** Returns 1 for the first visit. */
  count(node: TrieNode<Value>, directory: string): number {
    const counts = this.counts.get(node) ?? new Map<string, number>();
    const count = (counts.get(directory) ?? 0) + 1;
    this.counts.set(node, counts.set(directory, count));
    return count;
  }
}

/** Adds the node to the set, with the `**` nodes after it, since a `**` may match no component. */
export function activate<V>(nodes: Set<TrieNode<V>>, node: TrieNode<V>): Set<TrieNode<V>> {
  nodes.add(node);
  return node.globstar ? activate(nodes, node.globstar) : nodes;
}

/** The nodes that are active after one more path component. */
export function advance<V>(nodes: Iterable<TrieNode<V>>, name: string): Set<TrieNode<V>> {
  const next = new Set<TrieNode<V>>();
  for (const node of nodes) {
    if (node.skips(name)) activate(next, node);
    for (const child of node.childrenMatching(name)) activate(next, child);
  }
  return next;
}

/** The values of the patterns that this name completes. */
export function matchedBy<V>(nodes: Iterable<TrieNode<V>>, name: string): readonly V[] {
  let values: readonly V[] = NONE;
  for (const node of nodes) {
    for (const child of node.childrenMatching(name)) {
      values = values === NONE ? child.values : [...values, ...child.values];
    }
  }
  return values;
}
