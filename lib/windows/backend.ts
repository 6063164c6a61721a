// On Windows, what works by path goes to node:fs, and what needs a descriptor is refused.
import { isUtf8 } from 'node:buffer';
import * as fs from 'node:fs';
import type { Backend } from '../call/backend';
import type { Operation } from '../call/forms';
import { fromFs, named, type Path } from '../errors/system';
import { runLater, runNow } from './effects';
import { lock, unlock, type OpenLock } from './lock';
import { remove, removeSync } from './rm';

type Outcome<Value> = { value: Value } | { thrown: unknown };

function throughFs<Value>(
  now: () => Value,
  later: () => Promise<Value>,
): Operation<Outcome<Value>, Value> {
  return {
    run() {
      try {
        return { value: now() };
      } catch (thrown) {
        return { thrown };
      }
    },
    start(done) {
      // Outside the promise, so that a callback that throws is an uncaught exception.
      const settle = (outcome: Outcome<Value>): void => {
        process.nextTick(done, outcome);
      };
      void later()
        .then(
          (value): Outcome<Value> => ({ value }),
          (thrown: unknown) => ({ thrown }),
        )
        .then(settle);
    },
    finish(outcome) {
      if ('thrown' in outcome) throw fromFs(outcome.thrown);
      return outcome.value;
    },
  };
}

function refused(error: Error): Operation<unknown, never> {
  const fail = (): never => {
    throw error;
  };
  return { ...throughFs(fail, () => Promise.reject(error)), finish: fail };
}

/** A string wherever that loses nothing. */
function forFs(path: Path): string | Buffer {
  if (typeof path === 'string') return path;
  const bytes = Buffer.from(path.buffer, path.byteOffset, path.length);
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

function unsupported(syscall: string, path: Path): Error {
  return named(
    'ENOSYS',
    syscall,
    path,
    'only unlink and rm are supported on Windows, with emptyDir and lock',
  );
}

export const windowsBackend: Backend = {
  unlink(given) {
    const path = typeof given === 'string' ? given : Buffer.from(given);
    return throughFs(
      () => {
        fs.unlinkSync(path);
      },
      () => fs.promises.unlink(path),
    );
  },
  rm(given, options) {
    if (options.skipLocked)
      return refused(named('ENOSYS', 'rm', given, 'skipLocked is not supported on Windows'));
    const path = forFs(given);
    return throughFs(
      () => {
        removeSync(path, options);
      },
      () => remove(path, options),
    );
  },
  unlinkat: (_, { syscall, path }) => refused(unsupported(syscall, path)),
  openRoot: (path) => refused(unsupported('open', path)),
  lock(call, wrap) {
    const path = forFs(call.path);
    if (typeof path !== 'string') return refused(named('EINVAL', 'lock', path));
    const held = (open: OpenLock) => {
      const now = unlock.bind(undefined, open);
      return wrap({
        path: call.path,
        fd: open.fd,
        end: () => throughFs(now, () => Promise.resolve().then(now)),
      });
    };
    return throughFs(
      () => held(runNow(lock(path, call))),
      () => runLater(lock(path, call), call.signal).then(held),
    );
  },
  tempDir: (prefix) => refused(unsupported('mkdtemp', prefix)),
  capabilities() {
    throw unsupported('capabilities', '');
  },
  runCallback: (callback) => callback(),
};
