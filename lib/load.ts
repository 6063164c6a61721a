import { join } from 'node:path';

type Loader = (directory: string) => unknown;

/**
 * node-gyp-build looks for Alpine's marker in /etc as it loads, and Node 20's permission model
 * makes that throw. It skips the look when `LIBC` is set.
 */
function requireLoader(): Loader {
  try {
    return require('node-gyp-build') as Loader;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ACCESS_DENIED') throw error;
  }
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  process.env.LIBC = header.glibcVersionRuntime === undefined ? 'musl' : 'glibc';
  try {
    return require('node-gyp-build') as Loader;
  } finally {
    delete process.env.LIBC;
  }
}

/** Finds the addon that was built or shipped for this machine. */
export function loadAddon(): unknown {
  return requireLoader()(join(__dirname, '..'));
}
