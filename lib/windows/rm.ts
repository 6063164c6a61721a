// One call of `rm` or `emptyDir` on Windows: the paths that it refuses, and its errors. `fs.rm` is
// never called, since its bugs differ from one version of Node to the next.
import { basename, dirname, resolve, sep } from 'node:path';
import { Listeners } from '../call/listeners';
import type { CheckedOptions, Form } from '../call/options';
import { aborted } from '../errors/node';
import { EMPTYING_ADVICE, errorFromCode, fromFs } from '../errors/system';
import type { Steps } from './effects';
import { TreeWalker } from './tree-walker';

/** Roots that `node:path` does not know: `\\?\UNC\server\share` and `\\?\GLOBALROOT\Device\disk`. */
const PREFIXED_ROOT = /^\\\\[?.]\\(UNC|GLOBALROOT)(\\[^\\]+){0,2}\\?$/i;

function refusalOf(path: string, empties: boolean): Error | undefined {
  if (path === '') return undefined;
  // A bare `D:` is that drive's working directory.
  if (['.', '..'].includes(basename(path)) || /^[a-z]:$/i.test(path)) {
    return errorFromCode('EINVAL', 'rm', path, empties ? EMPTYING_ADVICE.EINVAL : undefined);
  }
  const whole = resolve(path);
  if (dirname(whole) === whole || PREFIXED_ROOT.test(whole)) {
    return errorFromCode('EBUSY', 'rm', path);
  }
  return undefined;
}

/** Replaces the absolute path `file` in an error by the `path` that the caller gave. */
function describe(error: NodeJS.ErrnoException, file: string, path: string): Error {
  if (file === '' || !error.path?.startsWith(file)) return error;
  const below = error.path.slice(file.length);
  const known = path + (path.endsWith(sep) ? below.slice(1) : below);
  return Object.assign(error, {
    path: known,
    message: error.message.replace(error.path, () => known),
  });
}

export function* removal(given: string | Buffer, options: CheckedOptions, form: Form): Steps {
  const { signal } = options;
  const listeners = new Listeners(options);
  listeners.isPending = form === 'async';
  const path = given.toString();
  // Bytes that are not UTF-8 name nothing here, and their lossy text could name something else.
  const refusal =
    typeof given === 'string'
      ? refusalOf(path, options.empties)
      : errorFromCode('EINVAL', 'rm', given);
  // The path is resolved before the first step, so that a later chdir changes nothing.
  const walker: TreeWalker = new TreeWalker(path && resolve(path), options, listeners, (error) => {
    listeners.failed(describe(fromFs(error) as Error, walker.file, path));
  });
  try {
    if (refusal) listeners.failed(refusal);
    else yield* walker.run(path.endsWith('/') || path.endsWith(sep));
    if (signal?.aborted) throw aborted(signal);
  } catch (reason) {
    listeners.stopWith(reason);
  }
  listeners.progressed(walker.totals);
  listeners.end();
}
