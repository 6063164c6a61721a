// The paths that bash would put in the place of some globs. Nothing is removed by this list: it
// says where --keep paths start. So unlike the removal it follows links, and in doubt lists more.
import { basename } from 'node:path';
import { entriesIn, factsOf, from, realDirectory, saveAtime, type Facts } from '../disk';
import { literalOf, SHELL, unescape } from './name-pattern';
import { alternativesOf, matchesAtAnyDepth, splitGlob } from './pattern';
import { Position, Visits } from './trie';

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

type EntryType = Pick<Facts, 'isDirectory' | 'isSymbolicLink'>;

/** The entries that the patterns may match here. The directory is listed only for a wildcard. */
function* candidatesIn(directory: string, position: Position<End>): Iterable<[string, EntryType]> {
  const listing =
    position.hasWildcards || position.part === '**' ? entriesIn(directory) : undefined;
  for (const entry of listing ?? []) yield [entry.name, entry];
  for (const { part } of position.children.values()) {
    const name = literalOf(part);
    // No listing has `.` or `..`.
    if (name === undefined || (listing && !/^\.\.?$/.test(name))) continue;
    const facts = factsOf(from(directory, name));
    if (facts) yield [name, facts];
  }
}

class MatchFinder {
  /** The directories that each position has been tried in, by the path as it is written. */
  private readonly visits = new Visits<End>();
  /** The same by real path, for those that were reached through a link or a `..`. */
  private readonly indirectVisits = new Visits<End>();

  constructor(private readonly onMatch: (match: Match) => void) {}

  /** `isInLink`: a `**` has come here through a link, and so goes no deeper. */
  visit(directory: string, position: Position<End>, isInLink = false): void {
    if (this.visits.count(position, `${String(isInLink)} ${directory}`) > 1) return;
    // Only a final `**` has ends here. It matches this directory. It matches the files in it too,
    // but those are left out, since --keep paths start in their parent anyway.
    for (const { onlyDirectories, atAnyDepth } of position.ends) {
      if (isInLink && !onlyDirectories) continue;
      this.onMatch({ path: directory, isDirectory: true, atAnyDepth });
    }
    if (position.globstar && !isInLink) this.visit(directory, position.globstar);
    if (isInLink && position.children.size === 0) return;

    for (const [name, type] of candidatesIn(directory, position)) {
      const path = from(directory, name);
      for (const child of position.after(name)) {
        if (child.leadsOn && this.mayEnter(path, type, child)) this.visit(path, child);
        for (const { onlyDirectories, atAnyDepth } of child.ends) {
          const isDirectory = onlyDirectories
            ? this.mayEnter(path, type, child)
            : type.isDirectory();
          if (isDirectory || !onlyDirectories) this.onMatch({ path, isDirectory, atAnyDepth });
        }
      }
      const isSkipped = !isInLink && position.skips(name);
      if (isSkipped && this.mayEnter(path, type, position)) {
        this.visit(path, position, type.isSymbolicLink());
      }
    }
  }

  private mayEnter(path: string, type: EntryType, position: Position<End>): boolean {
    if (type.isSymbolicLink()) saveAtime(path);
    else if (basename(path) !== '..') return type.isDirectory();
    if (factsOf(`${path}/.`) === undefined) return false;
    return this.indirectVisits.count(position, realDirectory(path)) <= MOST_WAYS;
  }
}

/** `base` is the directory that the globs start from. A match may be given more than once. */
export function findMatches(base: string, globs: string[], onMatch: (match: Match) => void): void {
  const tries = new Map<string, Position<End>>();
  for (const glob of globs.flatMap(alternativesOf)) {
    // Where a glob matches nothing, bash passes its text on as a path.
    const text = from(base, unescape(glob));
    const facts = factsOf(text);
    if (facts) onMatch({ path: text, isDirectory: facts.isDirectory(), atAnyDepth: false });

    const { start, parts, onlyDirectories } = splitGlob(glob);
    if (parts.length === 0) continue;
    const trie = tries.get(start) ?? new Position(SHELL);
    tries.set(start, trie);
    trie.add(parts, { onlyDirectories, atAnyDepth: matchesAtAnyDepth(parts) });
  }
  const finder = new MatchFinder(onMatch);
  for (const [start, trie] of tries) {
    const directory = from(base, start);
    if (factsOf(`${directory}/.`)) finder.visit(directory, trie);
  }
}
