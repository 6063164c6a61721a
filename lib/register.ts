// The entry point `unlinkat/register`, which puts `unlink` and `rm` in the place of node:fs's.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import * as lib from './index';
import type { Callback, PathLike, RmSyncOptions } from './index';

/** Shared by all copies of the package. */
const REGISTERED = Symbol.for('unlinkat.register');

const NODE_OPTIONS = ['recursive', 'force', 'maxRetries', 'retryDelay'];

/** So that no option of a dependency's gains a meaning. What is no object is left to be refused. */
function nodesOwn(options: unknown): RmSyncOptions {
  const isObject = typeof options === 'object' && options !== null && !Array.isArray(options);
  if (!isObject) return options as RmSyncOptions;
  const names = Object.keys(options).filter((name) => NODE_OPTIONS.includes(name));
  return Object.fromEntries(names.map((name) => [name, Reflect.get(options, name)]));
}

if (process.platform !== 'win32' && !(REGISTERED in fs)) {
  Object.defineProperty(fs, REGISTERED, { value: true });
  Object.assign(fs, {
    unlink: lib.unlink,
    unlinkSync: lib.unlinkSync,
    rm(path: PathLike, options: unknown, callback: Callback) {
      if (typeof options === 'function') lib.rm(path, options as Callback);
      else lib.rm(path, nodesOwn(options), callback);
    },
    rmSync(path: PathLike, options: unknown) {
      lib.rmSync(path, nodesOwn(options));
    },
  });
  Object.assign(fs.promises, {
    unlink: lib.promises.unlink,
    rm: async (path: PathLike, options: unknown) => lib.promises.rm(path, nodesOwn(options)),
  });
  syncBuiltinESMExports();
}
