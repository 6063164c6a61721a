// `rm` by path, through node:fs.
import * as fs from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { aborted } from '../errors/node';
import type { CheckedOptions } from '../call/rm-options';
import type { RmProgress } from '../types';
import { named } from '../errors/system';

const PROGRESS_PERIOD_MS = 100;

/** `fs.rm` would empty these. */
function refuseDotsAndRoots(path: string | Buffer): void {
  const text = path.toString();
  if (['.', '..'].includes(basename(text))) throw named('EINVAL', 'rm', path);
  if (text !== '' && dirname(resolve(text)) === resolve(text)) throw named('EBUSY', 'rm', path);
}

function fsOptions({ recursive, force, maxRetries, retryDelay }: CheckedOptions): fs.RmOptions {
  return { recursive, force, maxRetries, retryDelay };
}

/** `fs.rm` can be neither stopped nor watched, so it is given one entry at a time. */
async function removeInSteps(
  path: string | Buffer,
  options: CheckedOptions,
  onRemoved: (kind: keyof RmProgress) => void,
): Promise<void> {
  // If these lookups fail, `fs.rm` below reports why.
  const info = await fs.promises.lstat(path).catch(() => undefined);
  if (options.recursive && info?.isDirectory() && typeof path === 'string') {
    for (const name of await fs.promises.readdir(path).catch(() => [])) {
      // Not joined with a separator, which would turn `C:`, a working directory, into the root.
      await removeInSteps(resolve(path, name), { ...options, force: true }, onRemoved);
    }
  }
  if (options.signal?.aborted) throw aborted(options.signal);
  await fs.promises.rm(path, fsOptions(options));
  if (info) onRemoved(info.isDirectory() ? 'directories' : 'files');
}

export function removeSync(path: string | Buffer, options: CheckedOptions): void {
  refuseDotsAndRoots(path);
  fs.rmSync(path, fsOptions(options));
}

export async function remove(path: string | Buffer, options: CheckedOptions): Promise<void> {
  const { signal, onProgress } = options;
  const totals: RmProgress = { files: 0, directories: 0 };
  let reportedAt = performance.now();
  function count(kind: keyof RmProgress): void {
    totals[kind]++;
    if (performance.now() - reportedAt < PROGRESS_PERIOD_MS) return;
    reportedAt = performance.now();
    onProgress?.({ ...totals });
  }

  try {
    refuseDotsAndRoots(path);
    if (signal ?? onProgress) await removeInSteps(path, options, count);
    else await fs.promises.rm(path, fsOptions(options));
  } finally {
    onProgress?.(totals);
  }
}
