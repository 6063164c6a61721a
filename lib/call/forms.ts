// Each operation is written once, as an Operation. This runs one in any of the three forms:
// synchronously, with a promise, or with a callback.
//
// The `done` callbacks here are bound functions rather than closures. V8 discards the code that it
// has optimised for a closure when the last instance is collected, and must then compile it again.
import type { AsyncResource } from 'node:async_hooks';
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
    const operation = prepare();
    operation.start((settle<Value>).bind(undefined, operation, resolve, inFlight));
    inFlight?.enter();
  });
}

function settle<Value>(
  operation: Operation<Value>,
  resolve: (value: Value | Promise<Value>) => void,
  inFlight: InFlight | undefined,
  outcome: unknown,
): void {
  if (outcome === SUCCESS) {
    resolve(undefined as Value);
    inFlight?.leave();
  } else {
    resolve(finishLater(operation, outcome, inFlight));
  }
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

interface CallbackCall {
  operation: Operation<unknown>;
  callback: (...args: unknown[]) => unknown;
  resource: AsyncResource;
  run: RunCallback;
}

export function runWithCallback(prepare: () => Operation<unknown>, cb: unknown, run: RunCallback) {
  const callback = checkFunction(cb, 'cb');
  const operation = prepare();
  // Results arrive in batches, so each call carries its own async context.
  const resource = new (asyncHooks().AsyncResource)('UNLINKAT_CALL', RESOURCE_OPTIONS);
  latest.resource = resource;
  operation.start(enterContext.bind(undefined, { operation, callback, resource, run }));
}

function enterContext(call: CallbackCall, outcome: unknown): void {
  call.resource.runInAsyncScope(call.run, undefined, callBack.bind(undefined, call, outcome));
  call.resource.emitDestroy();
}

function callBack({ operation, callback }: CallbackCall, outcome: unknown): unknown {
  return outcome === SUCCESS ? callback(null) : callback(...callbackArguments(operation, outcome));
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

/** Returns or throws what a sequence has ended with. */
type Ending<Value> = () => Value;

/** Makes one operation of a sequence, which must perform at least one. */
export function sequence<Value>(steps: Sequence<Value>): Operation<Value, Ending<Value>> {
  return {
    run: (runSteps<Value>).bind(undefined, steps),
    start: (startNextStep<Value>).bind(undefined, steps),
    finish: finishSequence,
  };
}

function runSteps<Value>(steps: Sequence<Value>): Ending<Value> {
  let next = resume(steps, undefined);
  while (typeof next !== 'function') next = resume(steps, next.run());
  return next;
}

function startNextStep<Value>(
  steps: Sequence<Value>,
  done: Done<Ending<Value>>,
  lastOutcome?: unknown,
): void {
  const next = resume(steps, lastOutcome);
  if (typeof next === 'function') done(next);
  else next.start((startNextStep<Value>).bind(undefined, steps, done));
}

/** Returns the sequence's next operation, or its ending. */
function resume<Value>(
  steps: Sequence<Value>,
  outcome: unknown,
): Operation<unknown> | Ending<Value> {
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

function finishSequence<Value>(ending: Ending<Value>): Value {
  return ending();
}
