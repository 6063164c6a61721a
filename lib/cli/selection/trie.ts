// A set of path patterns, as a trie with one edge for each name. Literal names are looked up by
// hash, so a thousand patterns cost an entry little more than one does.
import type { Dialect, NameTest } from './name-pattern';

/** Most names match nothing, and this saves allocating an array for each. */
const NONE: readonly never[] = [];

/** A node of the trie: how far some patterns have matched. `End` says what a whole match means. */
export class Position<End> {
  /** Of the patterns that end here. */
  readonly ends: End[] = [];
  /** By their part of the pattern, with a final slash if more parts follow. A `**` is not here. */
  readonly children = new Map<string, Position<End>>();
  /** Where a `**` leads. That node stays active for any number of names. */
  globstar: Position<End> | undefined;
  private readonly literals = new Map<string, Position<End>[]>();
  private readonly wildcards: { test: NameTest; child: Position<End> }[] = [];

  /** `part` is the pattern for one name that leads here. A root has none. */
  constructor(
    private readonly dialect: Dialect,
    readonly part = '',
  ) {}

  /** Whether any pattern goes on from here. */
  get leadsOn(): boolean {
    return this.children.size > 0 || this.globstar !== undefined;
  }

  /** True only of a root to which no pattern has been added. */
  get isEmpty(): boolean {
    return !this.leadsOn && this.ends.length === 0;
  }

  get hasWildcards(): boolean {
    return this.wildcards.length > 0;
  }

  /** Adds a pattern, given as its parts between the slashes. */
  add(parts: string[], end: End): void {
    const last = parts.reduce<Position<End>>(
      (position, part, at) => position.childFor(part, at < parts.length - 1),
      this,
    );
    last.ends.push(end);
  }

  /** The children that this name leads to. */
  after(name: string): readonly Position<End>[] {
    let found = this.literals.get(this.dialect.keyOf(name)) ?? NONE;
    if (!this.hasWildcards) return found;
    for (const { test, child } of this.wildcards) if (test(name)) found = [...found, child];
    return found;
  }

  /** Whether this is a `**` that passes over the name. */
  skips(name: string): boolean {
    return this.part === '**' && (this.dialect.seesHidden || !name.startsWith('.'));
  }

  private childFor(part: string, isDirectory: boolean): Position<End> {
    if (part === '**') return (this.globstar ??= new Position(this.dialect, part));
    const edge = isDirectory ? `${part}/` : part;
    let child = this.children.get(edge);
    if (child !== undefined) return child;

    this.children.set(edge, (child = new Position(this.dialect, part)));
    const compiled = this.dialect.compile(part);
    if (typeof compiled === 'function') this.wildcards.push({ test: compiled, child });
    else
      for (const key of compiled)
        this.literals.set(key, [...(this.literals.get(key) ?? []), child]);
    return child;
  }
}

/** Counts how often each position has been tried in each directory. */
export class Visits<End> {
  private readonly counts = new Map<Position<End>, Map<string, number>>();

  /** Returns 1 for the first visit. */
  count(position: Position<End>, directory: string): number {
    const counts = this.counts.get(position) ?? new Map<string, number>();
    const count = (counts.get(directory) ?? 0) + 1;
    this.counts.set(position, counts.set(directory, count));
    return count;
  }
}

/** Adds the position, and those that a `**` reaches from it with no name at all. */
export function include<End>(positions: Set<Position<End>>, position: Position<End>): void {
  positions.add(position);
  if (position.globstar) include(positions, position.globstar);
}

/** Where the patterns stand after one more name. */
export function advance<End>(positions: Iterable<Position<End>>, name: string): Set<Position<End>> {
  const next = new Set<Position<End>>();
  for (const position of positions) {
    if (position.skips(name)) include(next, position);
    for (const child of position.after(name)) include(next, child);
  }
  return next;
}

/** The ends of the patterns that this name completes. */
export function endsAt<End>(positions: Iterable<Position<End>>, name: string): readonly End[] {
  let ends: readonly End[] = NONE;
  for (const position of positions) {
    for (const child of position.after(name))
      ends = ends === NONE ? child.ends : [...ends, ...child.ends];
  }
  return ends;
}
