// The back end for Windows, which has no addon. It implements lib/call/backend.ts: what works by
// path goes to node:fs, and what needs the fd of a directory fails with ENOSYS.
import { isUtf8 } from 'node:buffer';
import * as fs from 'node:fs';
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { toStringOrBuffer } from '../call/arguments';
import type { Backend, FileLock } from '../call/backend';
import type { Operation } from '../call/forms';
import type { CheckedLockOptions, CheckedOptions, Form } from '../call/options';
import { errorFromCode, fromFs, type Path } from '../errors/system';
import { removalEffect, runLater, runNow } from './effects';
import { ExclusiveFile } from './lock';
import { removal } from './rm';

type Outcome<Value> = { value: Value } | { thrown: unknown };

/** By default the async form makes the synchronous call too, at once. */
function throughFs<Value>(
  run: () => Value,
  start = () =>
    new Promise<Value>((resolve) => {
      resolve(run());
    }),
): Operation<Value, Outcome<Value>> {
  return {
    run() {
      try {
        return { value: run() };
      } catch (thrown) {
        return { thrown };
      }
    },
    start(done) {
      // `done` is called outside the promise, so that what a callback throws is uncaught.
      const deliver = process.nextTick.bind(process, done);
      start().then(
        (value) => {
          deliver({ value });
        },
        (thrown: unknown) => {
          deliver({ thrown });
        },
      );
    },
    finish(outcome) {
      if ('thrown' in outcome) throw fromFs(outcome.thrown);
      return outcome.value;
    },
  };
}

function refused(error: Error): Operation<never> {
  return throughFs(() => {
    throw error;
  });
}

/** Returns a string wherever that loses nothing. */
function forFs(path: Path): string | Buffer {
  if (typeof path === 'string') return path;
  const bytes = Buffer.from(path.buffer, path.byteOffset, path.length);
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

function unsupported(syscall: string, path: Path): Error {
  const text = 'only unlink and rm are supported on Windows, with emptyDir and lock';
  return errorFromCode('ENOSYS', syscall, path, text);
}

function unlink(path: Path): Operation {
  const { run, start } = removalEffect('unlink', toStringOrBuffer(path));
  return throughFs(run, start);
}

function rm(given: Path, options: CheckedOptions): Operation {
  const refusal =
    options.skipLocked &&
    errorFromCode('ENOSYS', 'rm', given, 'skipLocked is not supported on Windows');
  if (refusal) return refused(refusal);
  const steps = (form: Form) => removal(forFs(given), options, form);
  return throughFs(
    () => {
      runNow(steps('sync'));
    },
    () => runLater(steps('async'), options.signal),
  );
}

function newFileLock(path: Path, options: CheckedLockOptions): FileLock {
  const file = new ExclusiveFile(forFs(path), options);
  return {
    key: file.key,
    attempt(isLast) {
      const run = () => file.open(isLast);
      // The lock is taken synchronously, and delivered before any other code runs. So it never has
      // to be undone. The access() only gives it a turn of the event loop to itself.
      return throughFs(run, () => fs.promises.access('.').then(run, run));
    },
    release: () => throughFs(file.release.bind(file, options.removeOnRelease)),
    free: file.free.bind(file),
  };
}

export const backend: Backend = {
  unlink,
  rm,
  newFileLock,
  unlinkat: (_, call) => refused(unsupported(call.syscall, call.path)),
  openRoot: (path) => refused(unsupported('open', path)),
  tempDir: (prefix) => refused(unsupported('mkdtemp', prefix)),
  capabilities() {
    throw unsupported('capabilities', '');
  },
  undoUndeliveredAcquires: () => undefined,
  now: performance.now.bind(performance),
  setTimer: (callback, ms) => clearTimeout.bind(undefined, setTimeout(callback, ms)),
  runCallback: (callback) => void callback(),
};
