import { join } from 'node:path';

interface Loader {
  resolve(directory: string): string;
}

export const hasAddon = process.platform !== 'win32';

/** Slow, so only for when the quick way has failed. */
function hasGlibc(): boolean {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return header.glibcVersionRuntime !== undefined;
}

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
  process.env.LIBC = hasGlibc() ? 'glibc' : 'musl';
  try {
    return require('node-gyp-build') as Loader;
  } finally {
    delete process.env.LIBC;
  }
}

function requireAddon(): unknown {
  const file = requireLoader().resolve(join(__dirname, '..'));
  try {
    return module.require(file);
  } catch (error) {
    // node-gyp-build knows of musl on Alpine alone.
    if (!file.endsWith('.glibc.node') || hasGlibc()) throw error;
    return module.require(file.replace(/glibc\.node$/, 'musl.node'));
  }
}

function unusable(problem: string, options?: ErrorOptions): Error {
  const message =
    `unlinkat: the native addon for ${process.platform}-${process.arch} ${problem}. ` +
    'Run `npm rebuild unlinkat` with install scripts allowed (with pnpm, `pnpm approve-builds`). ' +
    'That needs a C++17 compiler, make and Python.';
  return new Error(message, options);
}

function findAddon(): { version?: unknown } {
  try {
    return requireAddon() as { version?: unknown };
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    // Node's own refusal names the flag that is missing.
    if (code === 'ERR_DLOPEN_DISABLED' || code === 'ERR_ACCESS_DENIED') throw cause;
    throw unusable(code === 'ERR_DLOPEN_FAILED' ? 'does not load' : 'is missing', { cause });
  }
}

/** The addon that was built or shipped for this machine. */
export function loadAddon(): unknown {
  const addon = findAddon();
  const { version } = require('../package.json') as { version: string };
  if (addon.version === version) return addon;
  throw unusable(`is stale: it is version ${String(addon.version)}, not ${version}`);
}
