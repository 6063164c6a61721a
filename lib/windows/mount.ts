// Detects a folder in which Windows has mounted a volume, so that `rm` does not enter it.
//
// `lstat` follows such a mount point and calls it a directory. Only the listing of its parent
// differs: libuv lists every reparse point as a link. The folders of a cloud drive such as OneDrive
// are reparse points too, but their parents are reparse points as well.
import type { BigIntStats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { lstat, readdir, realpath, realpathOrSelf, type Steps } from './effects';
import type { PathNode } from './entry';

const equalsIgnoringCase = (one: string, other: string): boolean =>
  one.toLowerCase() === other.toLowerCase();

/** Undefined if the listing has no such name, as for a drive's root or a short (8.3) name. */
function* isListedAsLink(file: string): Steps<boolean | undefined> {
  const [entries, given] = [yield* readdir(dirname(file)), basename(file)];
  const exact = entries.find(({ name }) => name === given);
  return (exact ?? entries.find(({ name }) => equalsIgnoringCase(name, given)))?.isSymbolicLink();
}

/**
 * For the starting point, whose parent has not been listed. That parent may be huge, so it is
 * listed only if the device or the real path suggests a mount point.
 */
function* isStartMount(file: string, stats: BigIntStats): Steps<boolean> {
  // The device alone is no proof: some versions of libuv give one volume two numbers.
  const { dev } = yield* lstat(dirname(file));
  if (dev !== stats.dev) return (yield* isListedAsLink(file)) ?? true;
  if (equalsIgnoringCase(yield* realpathOrSelf(file), file)) return false;
  return (yield* isListedAsLink(file)) ?? false;
}

/** `stats` is the entry's `lstat`. The entry must be a directory. */
export function* isMount(node: PathNode, stats: BigIntStats): Steps<boolean> {
  const { file, parent } = node;
  if (!parent) return yield* isStartMount(file, stats);
  if (!node.isListedAsLink) return false;
  parent.isListedAsLink ??= (yield* isListedAsLink(parent.file)) ?? false;
  if (!parent.isListedAsLink || parent.stats?.dev !== stats.dev) return true;
  // A junction that names its target by the volume's GUID can lead elsewhere on the same volume.
  return (yield* realpath(file)) !== join(yield* realpath(parent.file), basename(file));
}
