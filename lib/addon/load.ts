// Loads the addon, from build/ or prebuilds/. It imports no module, so neither a mock of `fs` nor
// the permission model can get in its way.
/* eslint-disable @typescript-eslint/no-unsafe-return -- an addon has no types */

// scripts/bundle.ts fills in the version, and a hash of the C++ sources.
declare const VERSION: string;
declare const FINGERPRINT: string;

interface Addon {
  version?: unknown;
  fingerprint?: unknown;
}

type Found = Error | Addon;

const NOT_FOUND = new Error('no such file');

function failed(error: unknown): Error {
  const { code, message } = error as NodeJS.ErrnoException;
  // Node's own refusal names the flag that is missing.
  if (code === 'ERR_DLOPEN_DISABLED' || code === 'ERR_ACCESS_DENIED') throw error;
  // In the bundles of Bun and esbuild, the error for a missing file has no code.
  const isAbsent = code === 'MODULE_NOT_FOUND' || /^(Cannot|Dynamic) require/.test(message);
  return isAbsent ? NOT_FOUND : (error as Error);
}

/** It avoids the text `module.filename`, which some bundlers replace by the original name. */
function isBundled(): boolean {
  return typeof Reflect.get(module, 'filename') !== 'string';
}

// The paths are relative to dist/. They are spelled out, because bundlers follow only a literal path,
// and allow the file to be missing only within a `try`.
// prettier-ignore
const FILES: Record<string, (() => Found) | undefined> = {
  release() { try { return require('../build/Release/unlinkat.node'); } catch (error) { return failed(error); } },
  debug() { try { return require('../build/Debug/unlinkat.node'); } catch (error) { return failed(error); } },
  'linux-x64-glibc'() { try { return require('../prebuilds/linux-x64/unlinkat.glibc.node'); } catch (error) { return failed(error); } },
  'linux-arm64-glibc'() { try { return require('../prebuilds/linux-arm64/unlinkat.glibc.node'); } catch (error) { return failed(error); } },
  'linux-x64-musl'() { try { return require('../prebuilds/linux-x64/unlinkat.musl.node'); } catch (error) { return failed(error); } },
  'linux-arm64-musl'() { try { return require('../prebuilds/linux-arm64/unlinkat.musl.node'); } catch (error) { return failed(error); } },
  'freebsd-x64'() { try { return require('../prebuilds/freebsd-x64/unlinkat.node'); } catch (error) { return failed(error); } },
  'freebsd-arm64'() { try { return require('../prebuilds/freebsd-arm64/unlinkat.node'); } catch (error) { return failed(error); } },
  'darwin-x64'() { try { return require('../prebuilds/darwin-x64/unlinkat.node'); } catch (error) { return failed(error); } },
  'darwin-arm64'() { try { return require('../prebuilds/darwin-arm64/unlinkat.node'); } catch (error) { return failed(error); } },
};

const machine = `${process.platform}-${process.arch}`;

function open(name: string): Found {
  return FILES[name]?.() ?? NOT_FOUND;
}

/** This is slow. It serves only to choose the error to show if both prebuilds have failed. */
function hasGlibc(): boolean {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return header.glibcVersionRuntime !== undefined;
}

/** `instanceof Error` would not do: under jest, the errors of Node's loader are of another realm. */
function isAddon(found: Found): found is Addon {
  return !('message' in found);
}

function find(): Found {
  for (const name of process.env.PREBUILDS_ONLY ? [] : ['release', 'debug']) {
    const built = open(name);
    if (built !== NOT_FOUND) return built;
  }
  if (process.platform !== 'linux') return open(machine);
  const glibc = open(`${machine}-glibc`);
  if (isAddon(glibc)) return glibc;
  const musl = open(`${machine}-musl`);
  return isAddon(musl) || !hasGlibc() ? musl : glibc;
}

function unusable(problem: string, options?: ErrorOptions): Error {
  const advice = isBundled()
    ? 'Have the bundler copy .node files, or make both unlinkat and unlinkat/promises external ' +
      '(with esbuild, --external:unlinkat).'
    : 'Run `npm rebuild unlinkat` with install scripts allowed (with pnpm, `pnpm approve-builds`). ' +
      'That needs a C++17 compiler, make and Python.';
  return new Error(`unlinkat: the native addon for ${machine} ${problem}. ${advice}`, options);
}

function load(): unknown {
  const found = find();
  if (found === NOT_FOUND) throw unusable(isBundled() ? 'is not in this bundle' : 'is missing');
  if (!isAddon(found)) throw unusable('does not load', { cause: found });
  if (found.version !== VERSION) {
    throw unusable(`is stale: it is version ${String(found.version)}, not ${VERSION}`);
  }
  // An older addon would ignore a newer field of a request, which may say what to spare.
  if (found.fingerprint !== FINGERPRINT) {
    throw unusable('is stale: it was built from other sources');
  }
  return found;
}

/** The addon that was built or shipped for this machine. */
export const addon = load();
