// The directories on the disk that the first names of --keep paths lead to. Unlike the removal,
// this follows links, as a shell would.
import { entriesIn, factsOf, from, realDirectory, saveAtime } from '../disk';
import { fold, literalOf } from './name-pattern';
import { Visits, type Position } from './trie';

/** For more names than this, to list the directory is cheaper than an lstat of each. */
const MOST_LOOKUPS = 8;

type Step<End> = [name: string, next: Position<End>];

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
interface Known<End> {
  /** The pattern parts that name a subdirectory here, each read as a literal name. By `keyOf`. */
  spelled: Map<string, Step<End>[]>;
  /** By directory, whether the rest of some pattern matches anything there. */
  reaches: Map<string, boolean>;
}

export class Expansion<End> {
  private readonly known = new Map<Position<End>, Known<End>>();
  private readonly visits = new Visits<End>();

  /** The names to follow from this directory. Not all of them need exist. */
  stepsFrom(directory: string, position: Position<End>): Step<End>[] {
    const { spelled } = this.about(position);
    const listing = spelled.size > MOST_LOOKUPS ? entriesIn(directory) : undefined;
    const keys = listing ? ['..', ...listing.map(({ name }) => keyOf(name))] : spelled.keys();
    const steps = [...keys].flatMap((key) => spelled.get(key) ?? []);
    return steps.concat(this.expandWildcards(directory, position));
  }

  /** The names from which the rest of a pattern matches something. A second visit gives none. */
  private expandWildcards(directory: string, position: Position<End>): Step<End>[] {
    const hasSubdirectories = this.about(position).spelled.size > 0;
    if (!position.hasWildcards || !hasSubdirectories) return [];
    if (this.visits.count(position, realDirectory(directory)) > 1) return [];
    return (entriesIn(directory) ?? [])
      .filter((entry) => entry.isDirectory() || entry.isSymbolicLink())
      .flatMap(({ name }) => position.after(name).map((next): Step<End> => [name, next]))
      .filter(([name, next]) => next.leadsOn && this.reachesSomething(from(directory, name), next));
  }

  /** A `**` is not searched, so any directory will do for it. */
  private reachesSomething(directory: string, position: Position<End>): boolean {
    saveAtime(directory);
    if (position.globstar && factsOf(`${directory}/.`)) return true;
    const { reaches } = this.about(position);
    const real = realDirectory(directory);
    const answer =
      reaches.get(real) ??
      (entriesIn(directory) ?? []).some(({ name }) =>
        position
          .after(name)
          .some((next) => !next.leadsOn || this.reachesSomething(from(directory, name), next)),
      );
    reaches.set(real, answer);
    return answer;
  }

  private about(position: Position<End>): Known<End> {
    let known = this.known.get(position);
    if (known !== undefined) return known;
    known = { spelled: new Map(), reaches: new Map() };
    this.known.set(position, known);
    for (const child of position.children.values()) {
      // A last name is not followed: a link that is named itself is kept without its target.
      if (!child.leadsOn && child.part !== '..') continue;
      for (const name of spellingsOf(child.part)) {
        known.spelled.set(keyOf(name), [...(known.spelled.get(keyOf(name)) ?? []), [name, child]]);
      }
    }
    return known;
  }
}
