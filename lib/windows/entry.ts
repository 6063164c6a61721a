// An entry of a tree that is walked by path: what it was, and whether it still is.
import { lstatSync, type BigIntStats } from 'node:fs';
import { basename, dirname, sep } from 'node:path';
import { EntryWithStats } from '../call/entries';
import { chmod, lstat, perform, removalEffect, type Steps } from './effects';

export interface TreeEntry {
  file: string;
  /** From the starting point. */
  path: string;
  parent: TreeEntry | undefined;
  stats?: BigIntStats;
  /** What its parent's listing says. It is unknown at first for the starting point. */
  isListedAsLink?: boolean;
  /** From before it was opened up. */
  originalMode?: number | undefined;
}

export function childOf(parent: TreeEntry, name: string): TreeEntry {
  const path = parent.parent ? `${parent.path}/${name}` : name;
  return { file: parent.file + sep + name, path, parent };
}

export const typeOf = (stats: BigIntStats): number => Number(stats.mode >> 12n) & 15;

const inMs = (ns: bigint): number => Number(ns / 10n ** 9n) * 1e3 + Number(ns % 10n ** 9n) / 1e6;

export function entryOf({ file, path }: TreeEntry, stats: BigIntStats): EntryWithStats {
  const { dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks } = stats;
  const { atimeNs, mtimeNs, ctimeNs, birthtimeNs } = stats;
  const numbers = [dev, mode, nlink, uid, gid, rdev, blksize, ino, size, blocks].map(Number);
  const times = [atimeNs, mtimeNs, ctimeNs, birthtimeNs > 0n ? birthtimeNs : ctimeNs].map(inMs);
  return new EntryWithStats(basename(file), path, [...numbers, ...times], 0);
}

function showsBirth({ birthtimeNs, mtimeNs, ctimeNs }: BigIntStats): boolean {
  return birthtimeNs !== mtimeNs && birthtimeNs !== ctimeNs;
}

/**
 * Some file systems give another time for that of birth, which then moves with every change. Where
 * it is real, some directory on the way up has one of its own.
 */
function knowsBirths(file: string, dev: bigint): boolean {
  for (let below = file, path = dirname(file); path !== below; below = path, path = dirname(path)) {
    try {
      const stats = lstatSync(path, { bigint: true });
      if (stats.dev === dev && showsBirth(stats)) return true;
    } catch {
      return false;
    }
  }
  return false;
}

export function isSameFile(file: string, then: BigIntStats, now: BigIntStats): boolean {
  if (then.dev !== now.dev || then.ino !== now.ino || typeOf(then) !== typeOf(now)) return false;
  if (then.birthtimeNs === now.birthtimeNs) return true;
  return !showsBirth(then) && !showsBirth(now) && !knowsBirths(file, now.dev);
}

export function isUnchanged(file: string, then: BigIntStats, now: BigIntStats): boolean {
  if (!isSameFile(file, then, now)) return false;
  if (then.isDirectory()) return true;
  const isUntouched = then.nlink > 1n || then.ctimeNs === now.ctimeNs;
  return isUntouched && then.size === now.size && then.mtimeNs === now.mtimeNs;
}

/** Returns the former mode, or nothing if that directory is not there or has not changed. */
function* changeMode(node: TreeEntry, change: (mode: number) => number): Steps<number | undefined> {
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

/** Gives the owner all rights. False if that has been tried, or cannot be done. */
export function* makeWritable(node: TreeEntry): Steps<boolean> {
  if (node.originalMode !== undefined) return false;
  node.originalMode = yield* changeMode(node, (mode) => mode | 0o700);
  return node.originalMode !== undefined;
}

export function* restoreMode(node: TreeEntry): Steps {
  const { originalMode } = node;
  node.originalMode = undefined;
  if (originalMode !== undefined) yield* changeMode(node, () => originalMode);
}

/**
 * The read-only attribute forbids removal, which it does on no other system. One that stays keeps
 * it.
 */
export function* removeEvenIfReadOnly(call: 'unlink' | 'rmdir', file: string): Steps {
  try {
    yield* perform(removalEffect(call, file));
  } catch (error) {
    const stats =
      (error as NodeJS.ErrnoException).code === 'EPERM' ? yield* lstat(file) : undefined;
    if (!stats || stats.isSymbolicLink() || stats.mode & 0o200n) throw error;
    const node = { file, path: '', parent: undefined, stats };
    if (!(yield* makeWritable(node))) throw error;
    try {
      yield* perform(removalEffect(call, file));
    } finally {
      yield* restoreMode(node);
    }
  }
}
