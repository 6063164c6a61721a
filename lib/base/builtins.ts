// Loads Node's own modules on first use, since most callers need few of them. They are compiled
// into Node, so to load one late needs no free fd.
function lazily<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => (loaded ??= load());
}

export const asyncHooks = lazily(
  () => require('node:async_hooks') as typeof import('node:async_hooks'),
);
export const events = lazily(() => require('node:events') as typeof import('node:events'));
export const fs = lazily(() => require('node:fs') as typeof import('node:fs'));
export const os = lazily(() => require('node:os') as typeof import('node:os'));
export const path = lazily(() => require('node:path') as typeof import('node:path'));
export const url = lazily(() => require('node:url') as typeof import('node:url'));
export const util = lazily(() => require('node:util') as typeof import('node:util'));
