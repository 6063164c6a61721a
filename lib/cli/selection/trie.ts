// A set of path patterns, as a trie with one edge for each name. Literal names are looked up by
// hash, so a thousand patterns cost an entry little more than one does.
import type { Dialect, NameTest } from './name-pattern';

/** Most names match nothing, and this saves allocating an array for each. */
const NONE: readonly never[] = [];

/** A node of the trie: how far some patterns have matched. `End` says what a whole match means. */
export class TrieNode<Value> {
  /** Of the patterns that end here. */
  readonly values: Value[] = [];
  /** By their part of the pattern, with a final slash if more parts follow. A `**` is not here. */
  readonly children = new Map<string, TrieNode<Value>>();
  /** Where a `**` leads. That node stays active for any number of names. */
  globstar: TrieNode<Value> | undefined;
  private readonly literals = new Map<string, TrieNode<Value>[]>();
  private readonly wildcards: { test: NameTest; child: TrieNode<Value> }[] = [];

  /** `part` is the pattern for one name that leads here. A root has none. */
  constructor(
    private readonly dialect: Dialect,
    readonly part = '',
  ) {}

  /** Whether any pattern goes on from here. */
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

  /** The children that this name leads to. */
  childrenMatching(name: string): readonly TrieNode<Value>[] {
    let found = this.literals.get(this.dialect.keyOf(name)) ?? NONE;
    if (!this.hasWildcards) return found;
    for (const { test, child } of this.wildcards) if (test(name)) found = [...found, child];
    return found;
  }

  /** Whether this is a `**` that passes over the name. */
  skips(name: string): boolean {
    return this.part === '**' && (this.dialect.matchesDotfiles || !name.startsWith('.'));
  }

  private childFor(part: string, isDirectory: boolean): TrieNode<Value> {
    if (part === '**') return (this.globstar ??= new TrieNode(this.dialect, part));
    const edge = isDirectory ? `${part}/` : part;
    let child = this.children.get(edge);
    if (child !== undefined) return child;

    this.children.set(edge, (child = new TrieNode(this.dialect, part)));
    const compiled = this.dialect.compile(part);
    if (typeof compiled === 'function') this.wildcards.push({ test: compiled, child });
    else
      for (const key of compiled)
        this.literals.set(key, [...(this.literals.get(key) ?? []), child]);
    return child;
  }
}

/** Counts how often each position has been tried in each directory. */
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

/** Adds the position, and those that a `**` reaches from it with no name at all. */
export function activate<Value>(nodes: Set<TrieNode<Value>>, node: TrieNode<Value>): void {
  nodes.add(node);
  if (node.globstar) activate(nodes, node.globstar);
}

/** Where the patterns stand after one more name. */
export function advance<Value>(
  nodes: Iterable<TrieNode<Value>>,
  name: string,
): Set<TrieNode<Value>> {
  const next = new Set<TrieNode<Value>>();
  for (const node of nodes) {
    if (node.skips(name)) activate(next, node);
    for (const child of node.childrenMatching(name)) activate(next, child);
  }
  return next;
}

/** The ends of the patterns that this name completes. */
export function matchedBy<Value>(nodes: Iterable<TrieNode<Value>>, name: string): readonly Value[] {
  let values: readonly Value[] = NONE;
  for (const node of nodes) {
    for (const child of node.childrenMatching(name))
      values = values === NONE ? child.values : [...values, ...child.values];
  }
  return values;
}
