// Loads the addon, from build/ or prebuilds/. Unless that fails it uses no module of Node, so
// neither a mock of `fs` nor the permission model can get in its way.
/* eslint-disable @typescript-eslint/no-unsafe-return -- an addon has no types */
import { HOW_TO_BUNDLE, howToRebuild } from './advice';

// scripts/build/bundle.ts fills in the version, and a hash of the C++ sources.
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
  // In the bundles of Bun and esbuild, the error for a missing file has no code. Where esbuild has
  // copied a file, its path no longer starts with "../".
  const isAbsent =
    code === 'MODULE_NOT_FOUND' || /^(Cannot require|Dynamic require of "\.\.\/)/.test(message);
  return isAbsent ? NOT_FOUND : (error as Error);
}

/** Nothing in a bundle. It avoids the text `module.filename`, which some bundlers replace. */
function ownFilename(): string | undefined {
  const filename: unknown = Reflect.get(module, 'filename');
  return typeof filename === 'string' ? filename : undefined;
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
  // A bundler may have put anything in the place of the addon, such as its path.
  return !('message' in Object(found));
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

function unusable(problem: string, advice = usualAdvice(), options?: ErrorOptions): Error {
  return new Error(`unlinkat: the native addon for ${machine} ${problem}. ${advice}`, options);
}

function usualAdvice(): string {
  const filename = ownFilename();
  return filename === undefined ? HOW_TO_BUNDLE.missing : howToRebuild(filename);
}

function notLoading(cause: NodeJS.ErrnoException): Error {
  if (cause.code === 'ERR_UNKNOWN_BUILTIN_MODULE') {
    const problem = 'cannot be loaded from within a single executable';
    return unusable(problem, HOW_TO_BUNDLE.singleExecutable, { cause });
  }
  if (cause.message.startsWith('Dynamic require')) {
    const problem = 'has been copied, but this bundle is an ES module and has no `require`';
    return unusable(problem, HOW_TO_BUNDLE.esModule, { cause });
  }
  const [reason] = cause.message.split('\n');
  return unusable(`does not load (${String(reason)})`, usualAdvice(), { cause });
}

function load(): unknown {
  const found = find();
  const isBundled = ownFilename() === undefined;
  if (found === NOT_FOUND) throw unusable(isBundled ? 'is not in this bundle' : 'is missing');
  if (!isAddon(found)) throw notLoading(found);
  if (isBundled && found.version === undefined) {
    throw unusable('has been bundled as data, and not as an addon', HOW_TO_BUNDLE.notLoaded);
  }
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
