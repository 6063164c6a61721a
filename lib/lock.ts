/// <reference lib="esnext.disposable" preserve="true" />
// Prepares `lock` and `tempDir`, and builds the objects that they return.
import { checkPath } from './call/arguments';
import { perform, runAsPromise, runSync, sequence, type Operation } from './call/forms';
import { checkLockOptions, type Form } from './call/options';
import type { Path } from './errors/system';
import { acquire, release } from './lock-queue';
import { backend } from './prepare';
import type { Lock, PathLike, PathOf, TempDir } from './types';

function commonFields<Given>(path: Path, fd: number, now: () => void, later: () => Promise<void>) {
  const shown = (typeof path === 'string' ? path : Buffer.from(path)) as PathOf<Given>;
  return { path: shown, fd, [Symbol.dispose]: now, [Symbol.asyncDispose]: later };
}

/** @internal */
export function prepareLock<Given extends PathLike>(given: Given, options: unknown, form: Form) {
  const [path, checked] = [checkPath(given), checkLockOptions(options, form)];
  const file = backend.lockFile(path, checked);
  // Only the first release does anything. A later promise waits for it all the same.
  let released: Promise<unknown> | undefined;
  function later(): Promise<void> {
    if (released) return released.then(() => undefined);
    const releasing = runAsPromise(() => sequence(release(file)));
    released = releasing.catch(() => undefined);
    return releasing.then(); // A promise of its own, so that an ignored failure is unhandled.
  }
  function now(): void {
    if (released) return;
    released = Promise.resolve();
    runSync(sequence(release(file)));
  }
  function* take(): Generator<Operation<unknown>, Lock<PathOf<Given>>> {
    const fd = yield* acquire(file, checked, form);
    return { ...commonFields<Given>(path, fd, now, later), release: later, releaseSync: now };
  }
  return sequence(take());
}

/** @internal */
export function prepareTempDir<Given extends PathLike>(prefix: Given) {
  const making = backend.tempDir(checkPath(prefix));
  function* make(): Generator<Operation<unknown>, TempDir<PathOf<Given>>> {
    const directory = yield* perform(making);
    let isRemoved = false;
    let removing: Promise<void> | undefined;
    async function removeOnce(): Promise<void> {
      try {
        await runAsPromise(() => directory.remove());
        isRemoved = true;
      } catch (error) {
        if (!isRemoved) throw error; // Otherwise removeSync() has finished the work meanwhile.
      } finally {
        removing = undefined;
      }
    }
    const later = async (): Promise<void> => (isRemoved ? undefined : (removing ??= removeOnce()));
    function now(): void {
      if (!isRemoved) runSync(directory.remove());
      isRemoved = true;
    }
    const common = commonFields<Given>(directory.path, directory.fd, now, later);
    return { ...common, remove: later, removeSync: now };
  }
  return sequence(make());
}
