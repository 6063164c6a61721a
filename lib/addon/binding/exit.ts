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
 * cancelled instead, until each `cancelOnExit` has been matched by a `stopCancelling`.
 */
export function cancelOnExit(): void {
  if (callsToCancel++ === 0) process.prependListener('exit', onExit);
}

export function stopCancelling(): void {
  if (--callsToCancel === 0) process.off('exit', onExit);
}

/** A pending call. `id` is set only until its `done` is called. */
export interface Cancellable {
  id: number | undefined;
}

/** Starts a call that an exit cancels. */
export function startCancellable<Outcome>(
  submit: (done: Done<Outcome>) => unknown,
  done: Done<Outcome | Status>,
): Cancellable {
  const call: Cancellable = { id: undefined };
  if (isExiting()) {
    setTimer(done.bind(undefined, os().constants.errno.ECANCELED), 0);
    return call;
  }
  cancelOnExit();
  call.id = submit((onDone<Outcome>).bind(undefined, call, done)) as number;
  return call;
}

function onDone<Outcome>(call: Cancellable, done: Done<Outcome>, outcome: Outcome): void {
  call.id = undefined;
  stopCancelling();
  done(outcome);
}
