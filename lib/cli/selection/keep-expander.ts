// Finds the directories that the leading components of --keep paths lead to, one step at a time.
// Unlike the removal, this follows symlinks, as a shell would.
import { getOrInsert, memoize } from '../collections';
import { cachedLstat, joinPath, readDirectory, realDirectory, saveAtime } from '../fs-cache';
import { fold, literalOf } from './name-pattern';
import { VisitCounter, type TrieNode } from './trie';

/** For more names than this, to list the directory is cheaper than an lstat of each. */
const MAX_LSTATS = 8;

/** An entry of a directory, and the trie node that its name leads to. */
type Step<Value> = [name: string, next: TrieNode<Value>];

function spellingsOf(part: string): Set<string> {
  const texts = [part, literalOf(part) ?? part];
  return new Set(texts.flatMap((text) => [text, text.normalize('NFC'), text.normalize('NFD')]));
}

/** A volume may ignore case on any system. */
const keyOf = (name: string): string => fold(name).toLowerCase();

/** The node's children that stand for directories, each taken as a literal name, by `keyOf`. */
function literalStepsOf<Value>(node: TrieNode<Value>): Map<string, Step<Value>[]> {
  const steps = new Map<string, Step<Value>[]>();
  for (const child of node.children.values()) {
    // A last component is not followed: a symlink that is named itself is kept without its target.
    if (!child.hasChildren && child.part !== '..') continue;
    for (const name of spellingsOf(child.part)) {
      getOrInsert(steps, keyOf(name), () => []).push([name, child]);
    }
  }
  return steps;
}

export class KeepPathExpander<Value> {
  private readonly literalSteps = memoize(literalStepsOf<Value>);
  /** The results of `matchesBelow`, by node and then by real path, since symlinks form cycles. */
  private readonly results = memoize<TrieNode<Value>, Map<string, boolean>>(() => new Map());
  private readonly visits = new VisitCounter<Value>();

  /** The names to follow from this directory. Not all of them need exist. */
  stepsFrom(directory: string, node: TrieNode<Value>): Step<Value>[] {
    const literals = this.literalSteps(node);
    if (literals.size === 0) return [];
    const listing = literals.size > MAX_LSTATS ? readDirectory(directory) : undefined;
    const keys = listing ? ['..', ...listing.map(({ name }) => keyOf(name))] : literals.keys();
    const steps = [...keys].flatMap((key) => literals.get(key) ?? []);
    return steps.concat(this.expandWildcards(directory, node));
  }

  /** The names below which the rest of a pattern matches something. A second visit gives none. */
  private expandWildcards(directory: string, node: TrieNode<Value>): Step<Value>[] {
    if (!node.hasWildcards || this.visits.count(node, realDirectory(directory)) > 1) return [];
    return (readDirectory(directory) ?? [])
      .filter((entry) => entry.isDirectory() || entry.isSymbolicLink())
      .flatMap(({ name }) => node.childrenMatching(name).map((next): Step<Value> => [name, next]))
      .filter(([name, next]) => next.hasChildren && this.matchesBelow(directory, name, next));
  }

  /** Whether the rest of a pattern matches in `parent/name`. A `**` is assumed to, unsearched. */
  private matchesBelow(parent: string, name: string, node: TrieNode<Value>): boolean {
    const directory = joinPath(parent, name);
    saveAtime(directory);
    if (node.globstar && cachedLstat(`${directory}/.`)) return true;
    return getOrInsert(this.results(node), realDirectory(directory), () =>
      (readDirectory(directory) ?? []).some((entry) =>
        node
          .childrenMatching(entry.name)
          .some((next) => !next.hasChildren || this.matchesBelow(directory, entry.name, next)),
      ),
    );
  }
}
