// Lists the paths that bash would expand some globs to, because --keep paths start from them.
// Nothing is removed by this list. So unlike the removal it follows symlinks, and in doubt it lists
// more.
import { basename } from 'node:path';
import { getOrInsert } from '../collections';
import type { EntryType } from '../fs-cache';
import { cachedLstat, joinPath, readDirectory, realDirectory, saveAtime } from '../fs-cache';
import { literalOf, SHELL, unescape } from './name-pattern';
import type { Glob } from './pattern';
import { TrieNode, VisitCounter } from './trie';

/** Symlinks and `..` can lead to the same directory by exponentially many paths. */
const MAX_INDIRECT_VISITS = 100;

/** `path` is from the working directory. `atAnyDepth` is that of the glob which has matched. */
type OnMatch = (path: string, match: { isDirectory: boolean; atAnyDepth: boolean }) => void;

/** The entries that the node's children may match. The directory is listed only for a wildcard. */
function* candidatesIn(directory: string, node: TrieNode<Glob>): Iterable<[string, EntryType]> {
  const listing = node.hasWildcards || node.part === '**' ? readDirectory(directory) : undefined;
  for (const entry of listing ?? []) yield [entry.name, entry];
  for (const { part } of node.children.values()) {
    const name = literalOf(part);
    // A listing has every literal name already, except for `.` and `..`.
    if (name === undefined || (listing && !/^\.\.?$/.test(name))) continue;
    const stats = cachedLstat(joinPath(directory, name));
    if (stats) yield [name, stats];
  }
}

/** `base` is the directory that the globs start from. A match may be reported more than once. */
export function expandGlobs(base: string, globs: Glob[], onMatch: OnMatch): void {
  // The first counts directories by their path as written. The second counts by real path those
  // that were reached through a symlink or a `..`.
  const visits = new VisitCounter<Glob>();
  const indirectVisits = new VisitCounter<Glob>();

  function mayEnter(path: string, type: EntryType, node: TrieNode<Glob>): boolean {
    if (type.isSymbolicLink()) saveAtime(path);
    else if (basename(path) !== '..') return type.isDirectory();
    if (cachedLstat(`${path}/.`) === undefined) return false;
    return indirectVisits.count(node, realDirectory(path)) <= MAX_INDIRECT_VISITS;
  }

  /** `isInLink` means that a `**` has come here through a symlink, and so goes no deeper. */
  function visit(directory: string, node: TrieNode<Glob>, isInLink = false): void {
    if (visits.count(node, `${String(isInLink)} ${directory}`) > 1) return;
    // Only a final `**` has values here. It matches this directory. It matches the files in it too,
    // but those are left out, since --keep paths start in their parent anyway.
    for (const { onlyDirectories, atAnyDepth } of node.values) {
      if (!isInLink || onlyDirectories) onMatch(directory, { isDirectory: true, atAnyDepth });
    }
    if (node.globstar && !isInLink) visit(directory, node.globstar);
    if (isInLink && node.children.size === 0) return;

    for (const [name, type] of candidatesIn(directory, node)) {
      const path = joinPath(directory, name);
      for (const child of node.childrenMatching(name)) {
        if (child.hasChildren && mayEnter(path, type, child)) visit(path, child);
        for (const { onlyDirectories, atAnyDepth } of child.values) {
          const isDirectory = onlyDirectories ? mayEnter(path, type, child) : type.isDirectory();
          if (isDirectory || !onlyDirectories) onMatch(path, { isDirectory, atAnyDepth });
        }
      }
      const isSkipped = !isInLink && node.skips(name);
      if (isSkipped && mayEnter(path, type, node)) visit(path, node, type.isSymbolicLink());
    }
  }

  const tries = new Map<string, TrieNode<Glob>>();
  for (const glob of globs) {
    // Where a glob matches nothing, bash passes its text on as a path.
    const literal = joinPath(base, unescape(glob.text));
    const stats = cachedLstat(literal);
    if (stats) onMatch(literal, { isDirectory: stats.isDirectory(), atAnyDepth: false });
    if (glob.parts.length === 0) continue;
    getOrInsert(tries, glob.start, () => new TrieNode<Glob>(SHELL)).add(glob.parts, glob);
  }
  for (const [start, trie] of tries) {
    const directory = joinPath(base, start);
    if (cachedLstat(`${directory}/.`)) visit(directory, trie);
  }
}
