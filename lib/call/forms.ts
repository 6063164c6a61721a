// Each operation is written once, as an Operation. Its three forms come from here.
import { asyncHooks } from '../builtins';
import { checkFunction } from './arguments';
import { falsyRejection } from '../errors/node';
import type { InFlight } from './in-flight';

/** The outcome of a call that succeeded and has no value. */
export const SUCCESS = 0;

export type Done<Outcome> = (outcome: Outcome) => void;

/** A call whose arguments have been checked. */
export interface Operation<Outcome, Value = void> {
  run(): Outcome;
  /** Like `run`, but off this thread. `done` is never called before `start` returns. */
  start(done: Done<Outcome>): void;
  /** Returns the call's value, or throws its error. It need not be called for `SUCCESS`. */
  finish(outcome: Outcome): Value;
}

export function runSync<Value>(operation: Operation<unknown, Value>): Value {
  return operation.finish(operation.run());
}

/**
 * `prepare` checks the arguments, and runs here so that their errors become rejections. This is no
 * async function, because all that a waiting call holds is copied by the garbage collector, and
 * with thousands waiting that copying costs more than the rest of the call.
 */
export function runAsPromise<Value>(
  prepare: () => Operation<unknown, Value>,
  inFlight?: InFlight,
): Promise<Value> {
  return new Promise((resolve) => {
    startForPromise(prepare(), resolve, inFlight);
  });
}

function startForPromise<Value>(
  operation: Operation<unknown, Value>,
  resolve: (value: Value | Promise<Value>) => void,
  inFlight: InFlight | undefined,
): void {
  operation.start((outcome) => {
    if (outcome === SUCCESS) {
      resolve(undefined as Value);
      inFlight?.leave();
    } else {
      resolve(finishWithCallers(operation, outcome, inFlight));
    }
  });
  inFlight?.enter();
}

/** An error has the awaiting callers in its stack only if it is made once they wait on this. */
async function finishWithCallers<Value>(
  operation: Operation<unknown, Value>,
  outcome: unknown,
  inFlight: InFlight | undefined,
): Promise<Value> {
  // A promise takes one turn to adopt another, and this resumes a turn after that.
  await Promise.resolve().then();
  try {
    return operation.finish(outcome);
  } finally {
    inFlight?.leave();
  }
}

export function runWithCallback(
  prepare: () => Operation<unknown, unknown>,
  cb: unknown,
  { runCallback }: { runCallback: (callback: () => unknown) => void },
): void {
  const callback = checkFunction(cb, 'cb');
  const operation = prepare();
  // Results arrive in groups, so each call carries its own async context.
  const resource = new (asyncHooks().AsyncResource)('UNLINKAT_CALL', {
    requireManualDestroy: true,
  });
  operation.start((outcome) => {
    resource.runInAsyncScope(runCallback, undefined, () =>
      callback(...callbackArguments(operation, outcome)),
    );
    resource.emitDestroy();
  });
}

function callbackArguments(operation: Operation<unknown, unknown>, outcome: unknown): unknown[] {
  try {
    const value = operation.finish(outcome);
    return value === undefined ? [null] : [null, value];
  } catch (error) {
    // `onProgress` can throw anything, and a falsy error would pass for success.
    return [error ? error : falsyRejection(error)];
  }
}
