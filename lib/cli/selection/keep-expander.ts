// The directories on the disk that the first names of --keep paths lead to. Unlike the removal,
// this follows links, as a shell would.
import { readDirectory, cachedLstat, joinPath, realDirectory, saveAtime } from '../fs-cache';
import { fold, literalOf } from './name-pattern';
import { VisitCounter, type TrieNode } from './trie';

/** For more names than this, to list the directory is cheaper than an lstat of each. */
const MAX_LSTATS = 8;

type Step<Value> = [name: string, next: TrieNode<Value>];

function spellingsOf(part: string): string[] {
  const texts = [part, literalOf(part) ?? part];
  return [
    ...new Set(texts.flatMap((text) => [text, text.normalize('NFC'), text.normalize('NFD')])),
  ];
}

/** Any volume may ignore case. */
const keyOf = (name: string): string => fold(name).toLowerCase();

/**
 * What is known of one position. Directories count by their real path, since links form circles.
 */
interface NodeCache<Value> {
  /** The pattern parts that name a subdirectory here, each read as a literal name. By `keyOf`. */
  literalSteps: Map<string, Step<Value>[]>;
  /** By directory, whether the rest of some pattern matches anything there. */
  hasMatchIn: Map<string, boolean>;
}

export class KeepPathExpander<Value> {
  private readonly known = new Map<TrieNode<Value>, NodeCache<Value>>();
  private readonly visits = new VisitCounter<Value>();

  /** The names to follow from this directory. Not all of them need exist. */
  stepsFrom(directory: string, node: TrieNode<Value>): Step<Value>[] {
    const { literalSteps } = this.cacheOf(node);
    const listing = literalSteps.size > MAX_LSTATS ? readDirectory(directory) : undefined;
    const keys = listing ? ['..', ...listing.map(({ name }) => keyOf(name))] : literalSteps.keys();
    const steps = [...keys].flatMap((key) => literalSteps.get(key) ?? []);
    return steps.concat(this.expandWildcards(directory, node));
  }

  /** The names from which the rest of a pattern matches something. A second visit gives none. */
  private expandWildcards(directory: string, node: TrieNode<Value>): Step<Value>[] {
    const hasSubdirectories = this.cacheOf(node).literalSteps.size > 0;
    if (!node.hasWildcards || !hasSubdirectories) return [];
    if (this.visits.count(node, realDirectory(directory)) > 1) return [];
    return (readDirectory(directory) ?? [])
      .filter((entry) => entry.isDirectory() || entry.isSymbolicLink())
      .flatMap(({ name }) => node.childrenMatching(name).map((next): Step<Value> => [name, next]))
      .filter(
        ([name, next]) => next.hasChildren && this.matchesBelow(joinPath(directory, name), next),
      );
  }

  /** A `**` is not searched, so any directory will do for it. */
  private matchesBelow(directory: string, node: TrieNode<Value>): boolean {
    saveAtime(directory);
    if (node.globstar && cachedLstat(`${directory}/.`)) return true;
    const { hasMatchIn } = this.cacheOf(node);
    const real = realDirectory(directory);
    const answer =
      hasMatchIn.get(real) ??
      (readDirectory(directory) ?? []).some(({ name }) =>
        node
          .childrenMatching(name)
          .some((next) => !next.hasChildren || this.matchesBelow(joinPath(directory, name), next)),
      );
    hasMatchIn.set(real, answer);
    return answer;
  }

  private cacheOf(node: TrieNode<Value>): NodeCache<Value> {
    let known = this.known.get(node);
    if (known !== undefined) return known;
    known = { literalSteps: new Map(), hasMatchIn: new Map() };
    this.known.set(node, known);
    for (const child of node.children.values()) {
      // A last name is not followed: a link that is named itself is kept without its target.
      if (!child.hasChildren && child.part !== '..') continue;
      for (const name of spellingsOf(child.part)) {
        known.literalSteps.set(keyOf(name), [
          ...(known.literalSteps.get(keyOf(name)) ?? []),
          [name, child],
        ]);
      }
    }
    return known;
  }
}
