// Most long command lines are plain files, which need no looking at: one unlink each settles them.
import { dirname } from 'node:path';
import { promises as api } from '../../index';
import { realEntry, componentsOf } from '../fs-cache';
import type { Report } from '../report';
import { mayBeInvalidUtf8, type Argument, type Command } from '../command-line';

const MIN_ARGUMENTS = 16;
export const BATCH_SIZE = 4096;

/**
 * Nothing is spared or printed, and no path leads through what another names, so order does not
 * matter.
 */
function isPlain(command: Command): boolean {
  const { keep, olderThan, empty, directories, dryRun, verbose, root, skipLocked } = command;
  const isChosen = keep.length > 0 || olderThan !== undefined || empty || directories || skipLocked;
  if (isChosen || dryRun || verbose || root !== undefined) return false;
  let checked: string | undefined;
  return command.arguments.every(({ text, pattern }) => {
    if (pattern !== undefined || mayBeInvalidUtf8(text) || /[\\/]$/.test(text)) return false;
    const directory = dirname(text);
    if (directory === checked) return true;
    checked = directory;
    return (
      !/[^.][\\/]\.\./.test(directory) && !componentsOf(directory).some(({ isLink }) => isLink)
    );
  });
}

/** Returns the arguments that are still to be dealt with. */
export async function unlinkPlainFiles(
  command: Command,
  signal: AbortSignal,
  report: Report,
): Promise<Argument[]> {
  const all = command.arguments;
  if (all.length < MIN_ARGUMENTS || !isPlain(command)) return all;
  const refused = new Set<Argument>();
  for (let first = 0; first < all.length; first += BATCH_SIZE) {
    signal.throwIfAborted();
    const [batch, before] = [all.slice(first, first + BATCH_SIZE), refused.size];
    await Promise.all(batch.map((one) => api.unlink(one.text).catch(() => refused.add(one))));
    report.addFiles(batch.length - (refused.size - before));
  }
  if (refused.size === 0) return [];
  // One that repeats another is not missing.
  const removed = new Set(
    all.filter((one) => !refused.has(one)).map(({ text }) => realEntry(text)),
  );
  return all.filter((one) => refused.has(one) && !removed.has(realEntry(one.text)));
}
