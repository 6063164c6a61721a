// Empties the directory where a glob starts, which is how a glob is carried out.
import { promises as api } from '../../index';
import type { RmOptions, Root } from '../../index';
import { realDirectory } from '../fs-cache';
import type { Failure } from '../output';

/** Gives failures their paths from the start, whose own is `.`. */
function withPathsBelow(path: string, options: RmOptions): RmOptions {
  const prefix = path.replace(/\/+$/, '');
  function onFailure(error: Failure): void {
    const below = error.path?.startsWith(prefix) ? error.path.slice(prefix.length) : '';
    const slashed = process.platform === 'win32' ? below.replaceAll('\\', '/') : below;
    options.onFailure?.(Object.assign(error, { path: slashed.replace(/^\/+/, '') || '.' }));
  }
  return { ...options, onFailure };
}

/** Outside a root the start may be a link, as in a shell. */
export async function emptyStart(
  root: Root | undefined,
  start: string,
  options: RmOptions,
): Promise<void> {
  if (root) {
    const isRoot = /^(\.\/+)*$/.test(start);
    return isRoot
      ? root.empty(withPathsBelow('.', options))
      : root.emptyDir(start, withPathsBelow(start, options));
  }
  if (process.platform === 'win32') {
    const real = `${realDirectory(start || '.')}/`;
    return api.emptyDir(real, withPathsBelow(real, options));
  }
  const directory = await api.openRoot(start || '.').catch((error: unknown) => {
    throw Object.assign(error as Failure, { path: '.' });
  });
  await emptyStart(directory, '', options).finally(() => directory.close());
}
