// The entry point `unlinkat/register`, which replaces node:fs's `unlink` and `rm` by this package's.
import fs from 'node:fs';
import { isBuiltin, syncBuiltinESMExports } from 'node:module';
import type { Callback, PathLike, RmSyncOptions } from './index';
import * as lib from './index';

/** Marks `fs` as patched, for all copies of the package. */
const REGISTERED = Symbol.for('unlinkat.register');

const NODE_OPTIONS = ['recursive', 'force', 'maxRetries', 'retryDelay'];

/** Drops other options, which `fs.rm` would have ignored. A non-object is passed on to be refused. */
function onlyNodeOptions(options: unknown): RmSyncOptions {
  const isObject = typeof options === 'object' && options !== null && !Array.isArray(options);
  if (!isObject) return options as RmSyncOptions;
  const names = Object.keys(options).filter((name) => NODE_OPTIONS.includes(name));
  return Object.fromEntries(names.map((name) => [name, Reflect.get(options, name)]));
}

/** Node mounts its virtual file systems below /dev/null, where no real file can be. */
function isVirtual(path: unknown): boolean {
  const text =
    path instanceof Uint8Array
      ? Buffer.from(path.subarray(0, 16)).toString()
      : path instanceof URL
        ? path.pathname
        : path;
  return typeof text === 'string' && text.startsWith('/dev/null/');
}

type Call = (...args: never[]) => unknown;

function patch(module: object, ours: Record<string, Call>): void {
  const hasVirtualFiles = isBuiltin('node:vfs');
  for (const [name, call] of Object.entries(ours)) {
    const nodes = Reflect.get(module, name) as Call;
    const either: Call = (...args) => (isVirtual(args[0]) ? nodes : call)(...args);
    Reflect.set(module, name, hasVirtualFiles ? either : call);
  }
}

if (process.platform !== 'win32' && !(REGISTERED in fs)) {
  Object.defineProperty(fs, REGISTERED, { value: true });
  patch(fs, {
    unlink: lib.unlink,
    unlinkSync: lib.unlinkSync,
    rm(path: PathLike, options: unknown, callback: Callback) {
      if (typeof options === 'function') lib.rm(path, options as Callback);
      else lib.rm(path, onlyNodeOptions(options), callback);
    },
    rmSync(path: PathLike, options: unknown) {
      lib.rmSync(path, onlyNodeOptions(options));
    },
  });
  patch(fs.promises, {
    unlink: lib.promises.unlink,
    rm: async (path: PathLike, options: unknown) => lib.promises.rm(path, onlyNodeOptions(options)),
  });
  syncBuiltinESMExports();
}
