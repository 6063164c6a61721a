// The paths that bash would put in the place of some globs. Nothing is removed by this list: it
// says where --keep paths start. So unlike the removal it follows links, and in doubt lists more.
import { basename } from 'node:path';
import {
  readDirectory,
  cachedLstat,
  joinPath,
  realDirectory,
  saveAtime,
  type EntryStats,
} from '../fs-cache';
import { literalOf, SHELL, unescape } from './name-pattern';
import { alternativesOf, matchesAtAnyDepth, splitGlob } from './pattern';
import { TrieNode, VisitCounter } from './trie';

/** Links and `..` can lead to one directory in exponentially many ways. */
const MAX_INDIRECT_VISITS = 100;

export interface Match {
  /** From the working directory. */
  path: string;
  isDirectory: boolean;
  /** It was found by a `**` before the pattern's last name. */
  atAnyDepth: boolean;
}

interface GlobInfo {
  onlyDirectories: boolean;
  atAnyDepth: boolean;
}

type EntryType = Pick<EntryStats, 'isDirectory' | 'isSymbolicLink'>;

/** The entries that the patterns may match here. The directory is listed only for a wildcard. */
function* candidatesIn(directory: string, node: TrieNode<GlobInfo>): Iterable<[string, EntryType]> {
  const listing = node.hasWildcards || node.part === '**' ? readDirectory(directory) : undefined;
  for (const entry of listing ?? []) yield [entry.name, entry];
  for (const { part } of node.children.values()) {
    const name = literalOf(part);
    // No listing has `.` or `..`.
    if (name === undefined || (listing && !/^\.\.?$/.test(name))) continue;
    const stats = cachedLstat(joinPath(directory, name));
    if (stats) yield [name, stats];
  }
}

class GlobExpander {
  /** The directories that each position has been tried in, by the path as it is written. */
  private readonly visits = new VisitCounter<GlobInfo>();
  /** The same by real path, for those that were reached through a link or a `..`. */
  private readonly indirectVisits = new VisitCounter<GlobInfo>();

  constructor(private readonly onMatch: (match: Match) => void) {}

  /** `isInLink`: a `**` has come here through a link, and so goes no deeper. */
  visit(directory: string, node: TrieNode<GlobInfo>, isInLink = false): void {
    if (this.visits.count(node, `${String(isInLink)} ${directory}`) > 1) return;
    // Only a final `**` has ends here. It matches this directory. It matches the files in it too,
    // but those are left out, since --keep paths start in their parent anyway.
    for (const { onlyDirectories, atAnyDepth } of node.values) {
      if (isInLink && !onlyDirectories) continue;
      this.onMatch({ path: directory, isDirectory: true, atAnyDepth });
    }
    if (node.globstar && !isInLink) this.visit(directory, node.globstar);
    if (isInLink && node.children.size === 0) return;

    for (const [name, type] of candidatesIn(directory, node)) {
      const path = joinPath(directory, name);
      for (const child of node.childrenMatching(name)) {
        if (child.hasChildren && this.mayEnter(path, type, child)) this.visit(path, child);
        for (const { onlyDirectories, atAnyDepth } of child.values) {
          const isDirectory = onlyDirectories
            ? this.mayEnter(path, type, child)
            : type.isDirectory();
          if (isDirectory || !onlyDirectories) this.onMatch({ path, isDirectory, atAnyDepth });
        }
      }
      const isSkipped = !isInLink && node.skips(name);
      if (isSkipped && this.mayEnter(path, type, node)) {
        this.visit(path, node, type.isSymbolicLink());
      }
    }
  }

  private mayEnter(path: string, type: EntryType, node: TrieNode<GlobInfo>): boolean {
    if (type.isSymbolicLink()) saveAtime(path);
    else if (basename(path) !== '..') return type.isDirectory();
    if (cachedLstat(`${path}/.`) === undefined) return false;
    return this.indirectVisits.count(node, realDirectory(path)) <= MAX_INDIRECT_VISITS;
  }
}

/** `base` is the directory that the globs start from. A match may be given more than once. */
export function expandGlobs(base: string, globs: string[], onMatch: (match: Match) => void): void {
  const tries = new Map<string, TrieNode<GlobInfo>>();
  for (const glob of globs.flatMap(alternativesOf)) {
    // Where a glob matches nothing, bash passes its text on as a path.
    const text = joinPath(base, unescape(glob));
    const stats = cachedLstat(text);
    if (stats) onMatch({ path: text, isDirectory: stats.isDirectory(), atAnyDepth: false });

    const { start, parts, onlyDirectories } = splitGlob(glob);
    if (parts.length === 0) continue;
    const trie = tries.get(start) ?? new TrieNode(SHELL);
    tries.set(start, trie);
    trie.add(parts, { onlyDirectories, atAnyDepth: matchesAtAnyDepth(parts) });
  }
  const expander = new GlobExpander(onMatch);
  for (const [start, trie] of tries) {
    const directory = joinPath(base, start);
    if (cachedLstat(`${directory}/.`)) expander.visit(directory, trie);
  }
}
