// On Windows, what works by path goes to node:fs, and what needs a descriptor is refused.
import { isUtf8 } from 'node:buffer';
import * as fs from 'node:fs';
import { checkPath } from '../arguments';
import type { Backend } from '../backend';
import { SUCCESS, type Path } from '../binding';
import type { Operation } from '../operation';
import { checkRmOptions } from '../rm-options';
import { fromFs, unsupported } from './errors';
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

export const windows: Backend = {
  prepareUnlink(given) {
    const path = forFs(checkPath(given));
    return throughFs(
      () => {
        fs.unlinkSync(path);
      },
      () => fs.promises.unlink(path),
    );
  },
  prepareRm(given, options, form) {
    const path = forFs(checkPath(given));
    const checked = checkRmOptions(options, form);
    return throughFs(
      () => {
        removeSync(path, checked);
      },
      () => remove(path, checked),
    );
  },
  prepareUnlinkat: (_, path) => refused(unsupported('unlinkat', checkPath(path))),
  prepareFunlinkat: (_, path) => refused(unsupported('funlinkat', checkPath(path))),
  prepareOpenRoot: (path) => refused(unsupported('open', checkPath(path))),
  runCallback: (callback) => callback(),
  capabilities() {
    throw unsupported('capabilities', '');
  },
};
