// `process.exit()` waits for libuv's pool, which would carry out every removal that is queued.
import { binding } from './binding';

let removals = 0;

/** Node sets this before it emits `exit`, and a program that only emits the event does not. */
export function isExiting(): boolean {
  return (process as { _exiting?: boolean })._exiting === true;
}

function onExit(): void {
  if (isExiting()) binding.cancelAll();
}

/** The listener is there only while removals are, so that reloading the package leaks none. */
export function enterRemoval(): void {
  if (removals++ === 0) process.prependListener('exit', onExit);
}

export function leaveRemoval(): void {
  if (--removals === 0) process.off('exit', onExit);
}
