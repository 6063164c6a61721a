// On Windows a lock is a file that is open and shared with no one.
import * as fs from 'node:fs';
import { resolve } from 'node:path';
import type { LockCall } from '../call/backend';
import { aborted } from '../errors/node';
import { named } from '../errors/system';
import { sleep, type Steps } from './effects';

/** libuv's, which `fs.constants` lacks. */
const UV_FS_O_EXLOCK = 0x10000000;
const PAUSE_MS = 10;

export interface OpenLock {
  file: string;
  fd: number;
  isCreated: boolean;
}

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

function openOrRefusal(file: string, flags: number, refusals: string[]): number | undefined {
  try {
    return fs.openSync(file, flags | UV_FS_O_EXLOCK);
  } catch (error) {
    if (refusals.includes(codeOf(error))) return undefined;
    throw error;
  }
}

/**
 * Nothing if another has it, or has just come or gone. The calls are synchronous, so that Node
 * closes the file with its worker.
 */
function attempt(file: string, path: string): OpenLock | undefined {
  const { O_CREAT, O_EXCL, O_RDONLY, O_RDWR } = fs.constants;
  let fd = openOrRefusal(file, O_RDWR | O_CREAT | O_EXCL, ['EEXIST', 'EBUSY', 'EISDIR']);
  const isCreated = fd !== undefined;
  if (fd === undefined) {
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    if (stats && !stats.isFile())
      throw named(stats.isDirectory() ? 'EISDIR' : 'ELOOP', 'lock', path);
    fd = openOrRefusal(file, stats && !(stats.mode & 0o200) ? O_RDONLY : O_RDWR, [
      'ENOENT',
      'EBUSY',
    ]);
  }
  if (fd === undefined) return undefined;
  const second = openOrRefusal(file, O_RDONLY, ['EBUSY']);
  if (second === undefined) return { file, fd, isCreated };
  fs.closeSync(second);
  unlock({ file, fd, isCreated });
  throw named('ENOSYS', 'lock', path, 'this file system lets others open a locked file');
}

export function* lock(path: string, { wait, signal }: LockCall): Steps<OpenLock> {
  if (/[\\/]$/.test(path)) throw named('EISDIR', 'lock', path);
  const [file, deadline] = [path && resolve(path), performance.now() + wait];
  for (;;) {
    if (signal?.aborted) throw aborted(signal);
    const held = attempt(file, path);
    if (held) return held;
    if (performance.now() >= deadline) throw named('EAGAIN', 'lock', path);
    yield* sleep(PAUSE_MS);
  }
}

/** The file can go only once it is closed. If another has locked it by then, the system refuses. */
export function unlock({ file, fd, isCreated }: OpenLock): void {
  fs.closeSync(fd);
  try {
    if (isCreated && fs.lstatSync(file).size === 0) fs.unlinkSync(file);
  } catch (error) {
    if (!['EBUSY', 'ENOENT', 'EPERM'].includes(codeOf(error))) throw error;
  }
}
