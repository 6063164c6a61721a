// Each operation is written once, as an Operation. This runs one in any of the three forms:
// synchronously, with a promise, or with a callback.
import { asyncHooks } from '../base/builtins';
import { falsyRejection } from '../errors/node';
import { checkFunction } from './arguments';
import type { InFlight } from './in-flight';

/** The outcome of a call that succeeded and has no value. */
export const SUCCESS = 0;

export type Done<Outcome> = (outcome: Outcome) => void;

/** A call whose arguments have been checked. */
export interface Operation<Value = void, Outcome = unknown> {
  run(): Outcome;
  /** Like `run`, but without blocking. `done` is never called before `start` returns. */
  start(done: Done<Outcome>): void;
  /** Returns the call's value, or throws its error. It need not be called for `SUCCESS`. */
  finish(outcome: Outcome): Value;
}

export function runSync<Value>(operation: Operation<Value>): Value {
  return operation.finish(operation.run());
}

export const sleepSync = (ms: number): unknown =>
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/**
 * `prepare` checks the arguments, and runs here so that their errors become rejections. This is no
 * async function, and keeps little alive, because with thousands of calls pending the garbage
 * collector's copying would cost more than the rest of each call.
 */
export function runAsPromise<Value>(prepare: () => Operation<Value>, inFlight?: InFlight) {
  return new Promise<Value>((resolve) => {
    startForPromise(prepare(), resolve, inFlight);
  });
}

type Resolve<Value> = (value: Value | Promise<Value>) => void;

function startForPromise<Value>(
  operation: Operation<Value>,
  resolve: Resolve<Value>,
  inFlight?: InFlight,
) {
  operation.start((outcome) => {
    resolve(outcome === SUCCESS ? (undefined as Value) : finishLater(operation, outcome, inFlight));
    if (outcome === SUCCESS) inFlight?.leave();
  });
  inFlight?.enter();
}

/** An error's stack shows the callers that await it only if it is created in an async function. */
async function finishLater<Value>(
  operation: Operation<Value>,
  outcome: unknown,
  inFlight?: InFlight,
) {
  // The caller's promise takes one microtask to adopt this function's, and this resumes after that.
  await Promise.resolve().then();
  try {
    return operation.finish(outcome);
  } finally {
    inFlight?.leave();
  }
}

/**
 * When the last `AsyncResource` is collected, V8 discards all the code that it has optimised for
 * that class. Recompiling makes a burst of callbacks a fifth slower, so one is kept alive.
 */
const latest: { resource?: unknown } = {};
const RESOURCE_OPTIONS = { requireManualDestroy: true };

type RunCallback = (callback: () => unknown) => void;

export function runWithCallback(prepare: () => Operation<unknown>, cb: unknown, run: RunCallback) {
  const callback = checkFunction(cb, 'cb');
  const operation = prepare();
  // Results arrive in batches, so each call carries its own async context.
  const resource = new (asyncHooks().AsyncResource)('UNLINKAT_CALL', RESOURCE_OPTIONS);
  latest.resource = resource;
  operation.start((outcome) => {
    resource.runInAsyncScope(run, undefined, () =>
      outcome === SUCCESS ? callback(null) : callback(...callbackArguments(operation, outcome)),
    );
    resource.emitDestroy();
  });
}

function callbackArguments(operation: Operation<unknown>, outcome: unknown): unknown[] {
  try {
    const value = operation.finish(outcome);
    return value === undefined ? [null] : [null, value];
  } catch (error) {
    // `onProgress` can throw anything, and a falsy error would pass for success.
    return [error ? error : falsyRejection(error)];
  }
}

/** A generator that runs several operations, each by `yield* perform(operation)`. */
export type Sequence<Value> = Generator<Operation<unknown>, Value>;

export function* perform<Value>(operation: Operation<Value>): Sequence<Value> {
  return operation.finish(yield operation);
}

/** Makes one operation of a sequence, which must perform at least one. */
export function sequence<Value>(steps: Sequence<Value>): Operation<Value, () => Value> {
  /** Returns the next operation, or at the end a function that returns or throws the result. */
  function resume(outcome?: unknown): Operation<unknown> | (() => Value) {
    try {
      const step = steps.next(outcome);
      return step.done ? () => step.value : step.value;
    } catch (error) {
      return () => {
        Error.captureStackTrace(error as Error); // The original stack lacks the user's frames.
        throw error;
      };
    }
  }
  return {
    run() {
      let next = resume();
      while (typeof next !== 'function') next = resume(next.run());
      return next;
    },
    start(done) {
      (function step(outcome?: unknown) {
        const next = resume(outcome);
        if (typeof next === 'function') done(next);
        else next.start(step);
      })();
    },
    finish: (result) => result(),
  };
}
