// An entry of a tree that is walked by path: whether its path still leads to the same file, and
// the changes of its mode.
import { lstatSync, type BigIntStats } from 'node:fs';
import { basename, dirname, sep } from 'node:path';
import { ReportedEntryWithStats } from '../call/entries';
import { chmod, lstat, removalEffect, yieldEffect, type Steps } from './effects';

export interface PathNode {
  /** The absolute path. */
  file: string;
  /** The path from the starting point. */
  path: string;
  parent: PathNode | undefined;
  stats?: BigIntStats;
  /** What its parent's listing says. It is unknown at first for the starting point. */
  isListedAsLink?: boolean;
  /** It is set if `makeWritable` has changed the mode. */
  originalMode?: number | undefined;
}

export function childOf(parent: PathNode, name: string): PathNode {
  const path = parent.parent ? `${parent.path}/${name}` : name;
  return { file: parent.file + sep + name, path, parent };
}

export const typeOf = (stats: BigIntStats): number => Number(stats.mode >> 12n) & 15;

const inMs = (ns: bigint): number => Number(ns / 10n ** 9n) * 1e3 + Number(ns % 10n ** 9n) / 1e6;

export function entryOf({ file, path }: PathNode, stats: BigIntStats): ReportedEntryWithStats {
  const { dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks } = stats;
  const { atimeNs, mtimeNs, ctimeNs, birthtimeNs } = stats;
  const numbers = [dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks].map(Number);
  const times = [atimeNs, mtimeNs, ctimeNs, birthtimeNs > 0n ? birthtimeNs : ctimeNs].map(inMs);
  return new ReportedEntryWithStats(basename(file), path, [...numbers, ...times], 0);
}

function showsBirth({ birthtimeNs, mtimeNs, ctimeNs }: BigIntStats): boolean {
  return birthtimeNs !== mtimeNs && birthtimeNs !== ctimeNs;
}

/**
 * Some file systems report the mtime or the ctime as the birth time, which then changes too. If birth
 * times are real, some directory above the file has one that differs from both.
 */
function knowsBirths(file: string, dev: bigint): boolean {
  for (let below = file, path = dirname(file); path !== below; below = path, path = dirname(path)) {
    try {
      const stats = lstatSync(path, { bigint: true });
      if (stats.dev === dev && showsBirth(stats)) return true;
    } catch (error) {
      // A directory that may not be looked at ends the search. After any other failure the answer
      // is unknown, and to compare the birth times is the safe choice.
      return !['EACCES', 'EPERM'].includes((error as NodeJS.ErrnoException).code ?? '');
    }
  }
  return false;
}

export function isSameFile(file: string, then: BigIntStats, now: BigIntStats): boolean {
  if (then.dev !== now.dev || then.ino !== now.ino || typeOf(then) !== typeOf(now)) return false;
  if (then.birthtimeNs === now.birthtimeNs) return true;
  return !showsBirth(then) && !showsBirth(now) && !knowsBirths(file, now.dev);
}

/** Whether a verdict still holds. Removing another hard link changes the ctime, so that may differ. */
export function isUnchanged(file: string, then: BigIntStats, now: BigIntStats): boolean {
  if (!isSameFile(file, then, now)) return false;
  if (then.isDirectory()) return true;
  const isUntouched = then.nlink > 1n || then.ctimeNs === now.ctimeNs;
  return isUntouched && then.size === now.size && then.mtimeNs === now.mtimeNs;
}

/** Returns the original mode, or nothing if the entry has been replaced or the chmod has failed. */
function* changeMode(node: PathNode, change: (mode: number) => number): Steps<number | undefined> {
  try {
    const now = yield* lstat(node.file);
    if (!node.stats || !isSameFile(node.file, node.stats, now)) return undefined;
    const former = Number(now.mode) & 0o7777;
    yield* chmod(node.file, change(former));
    return former;
  } catch {
    return undefined;
  }
}

/** Gives the owner all permissions. False if that has been done already, or cannot be done. */
export function* makeWritable(node: PathNode): Steps<boolean> {
  if (node.originalMode !== undefined) return false;
  node.originalMode = yield* changeMode(node, (mode) => mode | 0o700);
  return node.originalMode !== undefined;
}

export function* restoreMode(node: PathNode): Steps {
  const { originalMode } = node;
  node.originalMode = undefined;
  if (originalMode !== undefined) yield* changeMode(node, () => originalMode);
}

/**
 * On Windows a read-only entry cannot be removed, so after EPERM this clears the attribute and tries
 * again. If the entry stays, it gets the attribute back.
 */
export function* removeEvenIfReadOnly(call: 'unlink' | 'rmdir', file: string): Steps {
  try {
    yield* yieldEffect(removalEffect(call, file));
  } catch (error) {
    const stats =
      (error as NodeJS.ErrnoException).code === 'EPERM' ? yield* lstat(file) : undefined;
    if (!stats || stats.isSymbolicLink() || stats.mode & 0o200n) throw error;
    const node = { file, path: '', parent: undefined, stats };
    if (!(yield* makeWritable(node))) throw error;
    try {
      yield* yieldEffect(removalEffect(call, file));
    } finally {
      yield* restoreMode(node);
    }
  }
}
