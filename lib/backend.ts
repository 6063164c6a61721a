// Chooses who carries the operations out: the addon or, on Windows, node:fs.
import { binding } from './binding';
import { emulation } from './emulation';
import { hasAddon } from './load';
import { prepareOpenRoot } from './open-root';
import type { Operation } from './operation';
import { prepareRm } from './rm';
import type { Root } from './root';
import type { Capabilities } from './types';
import { prepareFunlinkat, prepareUnlink, prepareUnlinkat } from './unlink';

/** Each `prepare` checks its arguments, and throws if they are wrong. */
export interface Backend {
  prepareUnlink: (path: unknown) => Operation<unknown>;
  prepareUnlinkat: (dfd: unknown, path: unknown, flags: unknown) => Operation<unknown>;
  prepareFunlinkat: (
    dfd: unknown,
    path: unknown,
    fd: unknown,
    flags: unknown,
  ) => Operation<unknown>;
  prepareRm: (path: unknown, options: unknown, form: 'sync' | 'async') => Operation<unknown>;
  prepareOpenRoot: (path: unknown) => Operation<unknown, Root>;
  capabilities: () => Capabilities;
  /** Runs a caller's callback, from within an operation's `done`, as `node:fs` would. */
  runCallback: (callback: () => unknown) => void;
}

const addon: Backend = {
  prepareUnlink,
  prepareUnlinkat,
  prepareFunlinkat,
  prepareRm,
  prepareOpenRoot,
  capabilities: () => binding.capabilities(emulation),
  runCallback: (callback) => {
    binding.runCallback(callback);
  },
};

export const backend = hasAddon
  ? addon
  : (require('./windows/backend') as typeof import('./windows/backend')).windows;
