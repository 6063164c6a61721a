// Most long command lines are plain files, which need no looking at: one unlink each settles them.
import { dirname } from 'node:path';
import { promises as api } from '../../index';
import { realEntry, wayInto } from '../disk';
import type { Report } from '../report';
import { isGarbled, type Argument, type Command } from '../usage';

const WORTH_IT = 16;
export const FILES_AT_ONCE = 4096;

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
    if (pattern !== undefined || isGarbled(text) || /[\\/]$/.test(text)) return false;
    const directory = dirname(text);
    if (directory === checked) return true;
    checked = directory;
    return !/[^.][\\/]\.\./.test(directory) && !wayInto(directory).some(({ isLink }) => isLink);
  });
}

/** Returns the arguments that are still to be dealt with. */
export async function unlinkPlainFiles(
  command: Command,
  signal: AbortSignal,
  report: Report,
): Promise<Argument[]> {
  const all = command.arguments;
  if (all.length < WORTH_IT || !isPlain(command)) return all;
  const refused = new Set<Argument>();
  for (let first = 0; first < all.length; first += FILES_AT_ONCE) {
    signal.throwIfAborted();
    const [batch, before] = [all.slice(first, first + FILES_AT_ONCE), refused.size];
    await Promise.all(batch.map((one) => api.unlink(one.text).catch(() => refused.add(one))));
    report.addFiles(batch.length - (refused.size - before));
  }
  if (refused.size === 0) return [];
  // One that repeats another is not missing.
  const gone = new Set(all.filter((one) => !refused.has(one)).map(({ text }) => realEntry(text)));
  return all.filter((one) => refused.has(one) && !gone.has(realEntry(one.text)));
}
