// The paths that bash would put in the place of some globs. Nothing is removed by this list: it says
// where --keep paths start. So unlike the removal it follows links, and in doubt it lists more.
import { entriesIn, factsOf, from, noteBeforeReading, realDirectory } from '../disk';
import { literalOf, SHELL } from './name-pattern';
import { alternativesOf, matchesAtAnyDepth, splitGlob } from './pattern';
import { Position } from './trie';

/** Links and `..` can lead to one directory in exponentially many ways. */
const MOST_WAYS = 100;

export interface Match {
  /** From the working directory. */
  path: string;
  isDirectory: boolean;
  /** It was found by a `**` before the pattern's last name. */
  atAnyDepth: boolean;
}

interface End {
  onlyDirectories: boolean;
  atAnyDepth: boolean;
}

interface Candidate {
  name: string;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

function* candidatesIn(directory: string, position: Position<End>): Iterable<Candidate> {
  const listing =
    position.hasWildcards || position.part === '**' ? entriesIn(directory) : undefined;
  yield* listing ?? [];
  for (const { part } of position.children.values()) {
    const name = literalOf(part);
    // No listing has `.` or `..`.
    if (name === undefined || (listing && !/^\.\.?$/.test(name))) continue;
    const facts = factsOf(from(directory, name));
    const [isDirectory, isLink] = [facts?.isDirectory() ?? false, facts?.isSymbolicLink() ?? false];
    if (facts) yield { name, isDirectory: () => isDirectory, isSymbolicLink: () => isLink };
  }
}

class Expander {
  /** By position: the directories that it has been tried in, and how often each by a detour. */
  private readonly visits = new Map<Position<End>, Map<string, number>>();

  constructor(private readonly onMatch: (match: Match) => void) {}

  /** `isInLink`: a `**` has come here through a link, and so goes no deeper. */
  visit(directory: string, position: Position<End>, isInLink = false): void {
    if (this.count(position, `${String(isInLink)} ${directory}`) > 1) return;
    // These are of a final `**`. The files that it matches would start no further pattern.
    for (const { onlyDirectories, atAnyDepth } of position.ends) {
      if (isInLink && !onlyDirectories) continue;
      this.onMatch({ path: directory, isDirectory: true, atAnyDepth });
    }
    if (position.globstar && !isInLink) this.visit(directory, position.globstar);
    if (isInLink && position.children.size === 0) return;

    for (const entry of candidatesIn(directory, position)) {
      const path = from(directory, entry.name);
      for (const child of position.after(entry.name)) {
        if (child.leadsOn && this.mayEnter(path, entry, child)) this.visit(path, child);
        for (const { onlyDirectories, atAnyDepth } of child.ends) {
          const isDirectory = onlyDirectories
            ? this.mayEnter(path, entry, child)
            : entry.isDirectory();
          if (isDirectory || !onlyDirectories) this.onMatch({ path, isDirectory, atAnyDepth });
        }
      }
      const isSkipped = !isInLink && position.skips(entry.name);
      if (isSkipped && this.mayEnter(path, entry, position)) {
        this.visit(path, position, entry.isSymbolicLink());
      }
    }
  }

  private mayEnter(path: string, entry: Candidate, position: Position<End>): boolean {
    if (entry.isSymbolicLink()) noteBeforeReading(path);
    else if (entry.name !== '..') return entry.isDirectory();
    return (
      factsOf(`${path}/.`) !== undefined && this.count(position, realDirectory(path)) <= MOST_WAYS
    );
  }

  private count(position: Position<End>, key: string): number {
    const counts = this.visits.get(position) ?? new Map<string, number>();
    this.visits.set(position, counts.set(key, (counts.get(key) ?? 0) + 1));
    return counts.get(key) ?? 0;
  }
}

/** `base` is the directory that the globs start from. A match may be given more than once. */
export function findMatches(base: string, globs: string[], onMatch: (match: Match) => void): void {
  const tries = new Map<string, Position<End>>();
  for (const glob of globs.flatMap(alternativesOf)) {
    // Where a glob matches nothing, bash passes its text on as a path.
    const text = from(base, glob.replace(/\\(.)/gsu, '$1'));
    const facts = factsOf(text);
    if (facts) onMatch({ path: text, isDirectory: facts.isDirectory(), atAnyDepth: false });

    const { start, parts, onlyDirectories } = splitGlob(glob);
    if (parts.length === 0) continue;
    const trie = tries.get(start) ?? new Position(SHELL);
    tries.set(start, trie);
    trie.add(parts, { onlyDirectories, atAnyDepth: matchesAtAnyDepth(parts) });
  }
  const expander = new Expander(onMatch);
  for (const [start, trie] of tries) {
    const directory = from(base, start);
    if (factsOf(`${directory}/.`)) expander.visit(directory, trie);
  }
}
