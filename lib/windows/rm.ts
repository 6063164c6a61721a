// `rm` and `emptyDir` by path, through node:fs.
import * as fs from 'node:fs';
import { basename, dirname, resolve, sep } from 'node:path';
import type { CheckedOptions } from '../call/rm-options';
import { named } from '../errors/system';
import { runLater, runNow } from './effects';
import { Walk } from './walk';

/** `fs.rm` would empty these. */
function refusalOf(path: string): Error | undefined {
  if (['.', '..'].includes(basename(path))) return named('EINVAL', 'rm', path);
  if (path !== '' && dirname(resolve(path)) === resolve(path)) return named('EBUSY', 'rm', path);
  return undefined;
}

/** Nothing if `fs.rm` cannot do what they ask. */
function fsOptions(options: CheckedOptions): fs.RmOptions | undefined {
  const { recursive, force, maxRetries, retryDelay, chooses, signal, onProgress } = options;
  const isPlain = !chooses && !signal && !onProgress;
  return isPlain ? { recursive, force, maxRetries, retryDelay } : undefined;
}

/** Ties the path to the working directory of the call, and errors to the path as it was given. */
function prepare(given: string | Buffer, options: CheckedOptions) {
  const path = given.toString();
  // Bytes that are not UTF-8 name nothing here, and their lossy text could name something else.
  const refusal = typeof given === 'string' ? refusalOf(path) : named('EINVAL', 'rm', given);
  const file = path && resolve(path);
  function describe(error: NodeJS.ErrnoException): Error {
    if (file === '' || !error.path?.startsWith(file)) return error;
    const below = error.path.slice(file.length);
    const known = path + (path.endsWith(sep) ? below.slice(1) : below);
    return Object.assign(error, {
      path: known,
      message: error.message.replace(error.path, () => known),
    });
  }
  const plain = refusal ? undefined : fsOptions(options);
  return { file, plain, describe, steps: new Walk(options, describe).run(file, refusal) };
}

export function removeSync(path: string | Buffer, options: CheckedOptions): void {
  const { plain, steps } = prepare(path, options);
  if (plain) fs.rmSync(path, plain);
  else runNow(steps);
}

export async function remove(path: string | Buffer, options: CheckedOptions): Promise<void> {
  const { file, plain, describe, steps } = prepare(path, options);
  if (!plain) return runLater(steps, options.signal);
  await fs.promises.rm(file, plain).catch((error: unknown) => {
    throw describe(error as Error);
  });
}
