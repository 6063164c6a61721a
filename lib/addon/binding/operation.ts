// What the addon's operations share: their errors, timers, and cancellation when the process exits.
import { os } from '../../base/builtins';
import type { Done, Operation } from '../../call/forms';
import { errorOfKind, kindOf, type Kind, type Path } from '../../errors/system';
import { binding, type Status } from '.';

const kinds = new Map<Status, Kind>();

export function kindOfStatus(status: Status): Kind {
  let kind = kinds.get(status);
  if (kind === undefined) kinds.set(status, (kind = kindOf(binding.describeError(status))));
  return kind;
}

export function systemError(status: Status, syscall: string, path: Path): Error {
  return errorOfKind(kindOfStatus(status), syscall, path);
}

/** An operation that fails without a system call, but as late as a system error would arrive. */
export function refused(error: Error): Operation<never> {
  return {
    run: () => undefined,
    start: (done) => setTimer(done.bind(undefined, undefined), 0),
    finish() {
      throw error;
    },
  };
}

export const now = (): number => binding.now();

export function setTimer(callback: () => void, ms: number): () => void {
  let isSet = true;
  const id = binding.setTimer(Math.ceil(ms * 1000), () => {
    if (!isSet) return;
    isSet = false;
    callback();
  });
  return () => {
    if (isSet) binding.cancel(id);
    isSet = false;
  };
}

export function runCallback(callback: () => unknown): void {
  binding.endBatch();
  try {
    callback();
  } catch (error) {
    binding.throwUncaught(error);
  }
}

/** Node sets this before it emits `exit`, and a program that only emits the event does not. */
const isExiting = (): boolean => (process as { _exiting?: boolean })._exiting === true;

function onExit(): void {
  if (isExiting()) binding.cancelAll();
}

let callsToCancel = 0;

/**
 * `process.exit()` waits for the thread pool, which would carry out every queued call. This has them
 * cancelled instead, until the returned function is called. The last such call removes the listener.
 */
export function cancelOnExit(): () => void {
  if (callsToCancel++ === 0) process.prependListener('exit', onExit);
  return () => {
    if (--callsToCancel === 0) process.off('exit', onExit);
  };
}

/** Starts a call that an exit cancels. The result has the call's `id` until `done` is called. */
export function startCancellable<Outcome>(
  submit: (done: Done<Outcome>) => unknown,
  done: Done<Outcome | Status>,
) {
  const call: { id?: number | undefined } = {};
  if (isExiting()) {
    setTimer(done.bind(undefined, os().constants.errno.ECANCELED), 0);
    return call;
  }
  const stopCancelling = cancelOnExit();
  call.id = submit((outcome) => {
    call.id = undefined;
    stopCancelling();
    done(outcome);
  }) as number;
  return call;
}
