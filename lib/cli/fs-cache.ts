// What the command learns about its paths before it removes anything. Each answer is kept, so that
// it stays true of the tree as it was.
import * as fs from 'node:fs';
import { basename, dirname, isAbsolute, resolve } from 'node:path';
import type { Times } from '../age';
import { memoize } from './collections';

const MAX_SYMLINKS = 40;

/** The location of a working directory that has been deleted. No entry can have this name. */
const DELETED = '/\0';

export type EntryType = Pick<fs.Stats, 'isDirectory' | 'isSymbolicLink'>;

/** What `fs.Stats` and the entry that `keep` receives have in common. */
export type EntryStats = EntryType & Times & { ino?: number };

interface PathComponent {
  location: string;
  isLink: boolean;
}

function absolutePathOf(paths: string[]): string {
  try {
    return resolve(...paths);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return resolve(DELETED, ...paths);
  }
}

/** A path that is absolute, has only `/` in it, and ends in none. The root directory's is empty. */
export function locationOf(...paths: string[]): string {
  const absolute = absolutePathOf(paths);
  const plain = process.platform === 'win32' ? absolute.replaceAll('\\', '/') : absolute;
  return plain
    .replace(/^\/\/[?.]\/UNC\//i, '//')
    .replace(/^\/\/[?.]\//, '')
    .replace(/\/$/, '');
}

/** Unlike `path.join`, it leaves `link/..` for the system to resolve. */
export function joinPath(directory: string, path: string): string {
  return directory === '.' || isAbsolute(path)
    ? path || '.'
    : `${directory.replace(/\/$/, '')}/${path}`;
}

function orUndefined<Value>(call: () => Value): Value | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** As for `keep`, the ctime stands in where the file system keeps no time of birth. */
export function lstat(path: string): fs.Stats | undefined {
  const stats = orUndefined(() => fs.lstatSync(path, { throwIfNoEntry: false }));
  if (stats && stats.birthtimeMs <= 0) stats.birthtimeMs = stats.ctimeMs;
  return stats;
}

export const cachedLstat: (path: string) => EntryStats | undefined = memoize(lstat);

/** The directories and links whose atime has been refreshed here. `factsOf` has the earlier one. */
export const accessedPaths = new Set<string>();

/** To list a directory, or to follow a link, refreshes its atime. Call this first. */
export function saveAtime(path: string): void {
  if (cachedLstat(path)) accessedPaths.add(path);
}

/** Paths that a listing has shown to be directories, and not links. */
const subdirectories = new Set<string>();

/** Nothing if the directory cannot be listed. */
export function readDirectory(directory: string): fs.Dirent[] | undefined {
  saveAtime(`${directory}/.`);
  const entries = orUndefined(() => fs.readdirSync(directory, { withFileTypes: true }));
  for (const entry of entries ?? [])
    if (entry.isDirectory()) subdirectories.add(joinPath(directory, entry.name));
  return entries;
}

/** For where only the type matters. */
export const DIRECTORY_STATS: EntryStats = {
  ...{ atimeMs: 0, mtimeMs: 0, ctimeMs: 0, birthtimeMs: 0 },
  isDirectory: () => true,
  isSymbolicLink: () => false,
};

/** Where a directory really is. Of one that is missing, where it would be. */
export const realDirectory: (path: string) => string = memoize((path) => {
  // realpath(3) looks up every prefix of the path, which in a deep tree would take cubic time.
  if (subdirectories.has(path)) return `${realDirectory(dirname(path))}/${basename(path)}`;
  const real = orUndefined(() => fs.realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return locationOf(real ?? path);
  const parent = realDirectory(dirname(path));
  // The kernel still resolves this `..`, but to no known path, so --keep would miss what is there.
  if (parent === DELETED && basename(path) === '..') {
    throw new Error(`cannot tell where '${path}' is, since the working directory has been deleted`);
  }
  return locationOf(`${parent}/`, basename(path));
});

/** Where an entry really is. A link is not followed. */
export function realEntry(path: string): string {
  const name = basename(path);
  return /^\.{0,2}$/.test(name) ? realDirectory(path) : `${realDirectory(dirname(path))}/${name}`;
}

function traverse(path: string, links = { left: MAX_SYMLINKS }): PathComponent[] {
  if (dirname(path) === path) return [];
  const entry = path.replace(/\/+$/, '');
  const isLink = cachedLstat(entry)?.isSymbolicLink();
  const target = isLink ? orUndefined(() => fs.readlinkSync(entry)) : undefined;
  const components = traverse(dirname(path), links);
  components.push({ location: realEntry(path), isLink: target !== undefined });
  if (target === undefined || links.left-- <= 0) return components;
  return components.concat(traverse(joinPath(dirname(path), target), links));
}

/** Every entry that the kernel passes to resolve a directory's path, in symlinks' targets too. */
export const componentsOf = memoize((directory: string) => traverse(directory));
