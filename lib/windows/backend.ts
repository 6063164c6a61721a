// On Windows, what works by path goes to node:fs, and what needs a descriptor is refused.
import { isUtf8 } from 'node:buffer';
import * as fs from 'node:fs';
import type { Backend } from '../call/backend';
import { SUCCESS, type Operation } from '../call/forms';
import { fromFs, named, type Path } from '../errors/system';
import { remove, removeSync } from './rm';

type Outcome = typeof SUCCESS | { thrown: unknown };

function throughFs(now: () => void, later: () => Promise<void>): Operation<Outcome> {
  return {
    run() {
      try {
        now();
        return SUCCESS;
      } catch (thrown) {
        return { thrown };
      }
    },
    start(done) {
      // Outside the promise, so that a callback that throws is an uncaught exception.
      const settle = (outcome: Outcome): void => {
        process.nextTick(done, outcome);
      };
      void later()
        .then(
          (): Outcome => SUCCESS,
          (thrown: unknown) => ({ thrown }),
        )
        .then(settle);
    },
    finish(outcome) {
      if (outcome !== SUCCESS) throw fromFs(outcome.thrown);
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
  return named('ENOSYS', syscall, path, 'only unlink and rm are supported on Windows');
}

export const windowsBackend: Backend = {
  unlink(given) {
    const path = forFs(given);
    return throughFs(
      () => {
        fs.unlinkSync(path);
      },
      () => fs.promises.unlink(path),
    );
  },
  rm(given, options) {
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
  capabilities() {
    throw unsupported('capabilities', '');
  },
  runCallback: (callback) => callback(),
};
