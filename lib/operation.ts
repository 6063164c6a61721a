// Each operation is written once, as an Operation. Its three forms come from here.
import { AsyncResource } from 'node:async_hooks';
import * as timers from 'node:timers';
import { checkFunction } from './arguments';
import type { Done } from './binding';
import { falsyRejection } from './node-errors';

// Taken now, so that fake timers installed later change nothing.
const { setImmediate } = timers;

/** A call whose arguments have been checked. */
export interface Operation<Outcome, Value = void> {
  run(): Outcome;
  /** Like `run`, but off this thread. `done` is never called before `start` returns. */
  start(done: Done<Outcome>): void;
  /** Returns the call's value, or throws its error. */
  finish(outcome: Outcome): Value;
}

/** For a call that ends without reaching the system. */
export function later<Outcome>(done: Done<Outcome>, outcome: Outcome): void {
  setImmediate(done, outcome);
}

/** An operation that fails without reaching the system, in the way that a system error arrives. */
export function refused(error: Error): Operation<undefined, never> {
  return {
    run: () => undefined,
    start(done) {
      later(done, undefined);
    },
    finish() {
      throw error;
    },
  };
}

export function runSync<Value>(operation: Operation<unknown, Value>): Value {
  return operation.finish(operation.run());
}

/** `prepare` checks the arguments, and runs here so that their errors become rejections. */
export async function runAsPromise<Value>(
  prepare: () => Operation<unknown, Value>,
): Promise<Value> {
  const operation = prepare();
  // An error that is made after an await has the awaiting callers in its stack.
  return operation.finish(
    await new Promise((resolve) => {
      operation.start(resolve);
    }),
  );
}

export function runWithCallback(prepare: () => Operation<unknown, unknown>, cb: unknown): void {
  const callback = checkFunction(cb, 'cb');
  const operation = prepare();
  // Results arrive in groups, so each call carries its own async context.
  const resource = new AsyncResource('UNLINKAT_CALL', { requireManualDestroy: true });
  operation.start((outcome) => {
    try {
      resource.runInAsyncScope(callback, undefined, ...callbackArguments(operation, outcome));
    } finally {
      resource.emitDestroy();
    }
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
