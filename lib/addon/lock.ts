// `lock` and `tempDir`. native/napi/lock_call.cc is the other side.
import { onAbort } from '../call/abort';
import type { HeldLock, LockCall } from '../call/backend';
import { SUCCESS, type Done, type Operation } from '../call/forms';
import { checkRmOptions } from '../call/options';
import { AT_FDCWD } from '../constants';
import { aborted } from '../errors/node';
import { named, type Path } from '../errors/system';
import { binding, emulation, type Origin, type Status, type Taken } from './binding';
import { enterRemoval, isExiting, leaveRemoval } from './exit';
import {
  concat,
  judgedPath,
  permit,
  refusalOf,
  TO_REMOVE_ENTRY,
  TO_REMOVE_TREE,
} from './permission';
import { Rm } from './rm';
import { refused, systemError } from './status';

/** For a call that is refused before it starts. */
const NOT_STARTED = -1;

function take<Value>(
  origin: Origin | Error,
  syscall: 'lock' | 'mkdtemp',
  { path, wait, signal }: LockCall,
  wrap: (taken: Taken) => Value,
): Operation<unknown, Value> {
  if (origin instanceof Error) return refused(origin);
  const request = { origin, path, flags: 0, emulation, wait, isDirectory: syscall === 'mkdtemp' };
  return {
    run: () => binding.take(request),
    start(done) {
      if (signal?.aborted || isExiting()) {
        binding.defer(() => {
          done(NOT_STARTED);
        });
        return;
      }
      enterRemoval();
      const id = binding.take(request, (outcome) => {
        leaveRemoval();
        unsubscribe?.();
        done(outcome);
      }) as number;
      const unsubscribe =
        signal &&
        onAbort(signal, () => {
          binding.cancel(id);
        });
    },
    finish(outcome: Taken | Status) {
      if (signal?.aborted) {
        if (typeof outcome !== 'number') binding.release(outcome.id);
        throw aborted(signal);
      }
      if (outcome === NOT_STARTED) throw named('ECANCELED', syscall, path);
      if (typeof outcome === 'number') throw systemError(outcome, syscall, path);
      return wrap(outcome);
    },
  };
}

/** However the operation ends, the hold is given up before anyone is told. */
function thenUnlock(operation: Operation<unknown>, id: number): Operation<unknown> {
  const unlock = (outcome: unknown): unknown => {
    binding.unlock(id);
    return outcome;
  };
  return {
    run: () => unlock(operation.run()),
    start(done) {
      operation.start((outcome) => {
        done(unlock(outcome));
      });
    },
    finish: operation.finish.bind(operation),
  };
}

function release(id: number, path: Path): Operation<Status> {
  return {
    run: () => binding.release(id),
    start: (done: Done<Status>) => binding.release(id, done),
    finish(status) {
      if (status !== SUCCESS) throw systemError(status, 'release', path);
    },
  };
}

export function lock<Value>(
  call: LockCall,
  wrap: (held: HeldLock) => Value,
): Operation<unknown, Value> {
  const { path } = call;
  const judged = judgedPath(path);
  return take(permit(TO_REMOVE_ENTRY, AT_FDCWD, path), 'lock', call, ({ id, fd }) =>
    wrap({
      path,
      fd,
      end() {
        const refusal = refusalOf(TO_REMOVE_ENTRY, judged, path);
        return refusal ? thenUnlock(refused(refusal), id) : release(id, path);
      },
    }),
  );
}

/** `prefix` is absolute. */
export function tempDir<Value>(
  prefix: Path,
  wrap: (held: HeldLock) => Value,
): Operation<unknown, Value> {
  const ending = (suffix: string): Path =>
    typeof prefix === 'string' ? prefix + suffix : concat(prefix, suffix);
  const call = { path: prefix, wait: 0, signal: undefined };
  return take(
    permit(TO_REMOVE_TREE, AT_FDCWD, ending('XXXXXX')),
    'mkdtemp',
    call,
    ({ id, fd, suffix }) =>
      wrap({
        path: ending(suffix),
        fd,
        end() {
          const path = ending(suffix);
          const options = checkRmOptions(
            path,
            { recursive: true, makeWritable: true },
            'sync',
            'entry',
          );
          return thenUnlock(
            new Rm(permit(TO_REMOVE_TREE, AT_FDCWD, path), path, 0, options, id),
            id,
          );
        },
      }),
  );
}
