/// <reference lib="esnext.disposable" preserve="true" />
// What `lock` and `tempDir` return.
import { backend } from './backend';
import { path as paths } from './builtins';
import { checkPath } from './call/arguments';
import type { HeldLock } from './call/backend';
import { runAsPromise, runSync, type Operation } from './call/forms';
import { checkLockOptions, type Form } from './call/options';
import type { Path } from './errors/system';
import type { Lock, PathLike, PathOf, TempDir } from './types';

/** Only the first call of either does anything. A later promise waits for it all the same. */
function endingOf<Given>(held: HeldLock) {
  let ended: Promise<unknown> | undefined;
  function later(): Promise<void> {
    if (ended) return ended.then(() => undefined);
    const ending = runAsPromise(() => held.end());
    ended = ending.catch(() => undefined);
    // A promise of its own, so that a failure that the caller ignores is an unhandled rejection.
    return ending.then();
  }
  function now(): void {
    if (ended) return;
    ended = Promise.resolve();
    runSync(held.end());
  }
  const path = (
    typeof held.path === 'string' ? held.path : Buffer.from(held.path)
  ) as PathOf<Given>;
  return {
    now,
    later,
    common: { path, fd: held.fd, [Symbol.dispose]: now, [Symbol.asyncDispose]: later },
  };
}

/** `..` is left for the system to resolve, since it may follow a link. */
function absolute(prefix: Path): Path {
  const text = typeof prefix === 'string' ? prefix : Buffer.from(prefix).toString('latin1');
  if (paths().isAbsolute(text)) return prefix;
  const here = process.cwd().replace(/\/?$/, '/');
  const rest = text.replace(/^(\.\/+)+/, '');
  return typeof prefix === 'string'
    ? here + rest
    : Buffer.concat([Buffer.from(here), Buffer.from(rest, 'latin1')]);
}

/** @internal */
export function prepareLock<Given extends PathLike>(
  path: Given,
  options: unknown,
  form: Form,
): Operation<unknown, Lock<PathOf<Given>>> {
  return backend.lock({ path: checkPath(path), ...checkLockOptions(options, form) }, (held) => {
    const { now, later, common } = endingOf<Given>(held);
    return { ...common, release: later, releaseSync: now };
  });
}

/** @internal */
export function prepareTempDir<Given extends PathLike>(
  prefix: Given,
): Operation<unknown, TempDir<PathOf<Given>>> {
  return backend.tempDir(absolute(checkPath(prefix)), (held) => {
    const { now, later, common } = endingOf<Given>(held);
    return { ...common, remove: later, removeSync: now };
  });
}
