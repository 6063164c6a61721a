// Cancels pending calls when the process exits.
import { binding, type Status } from '.';
import { os } from '../../base/builtins';
import type { Done } from '../../call/forms';
import { setTimer } from './event-loop';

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
