// Lets the tree walker be written once for the synchronous and the async forms. It is a generator
// that yields effects, which are calls of node:fs. runNow and runLater carry them out.
import * as fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { onAbort } from '../call/abort';
import { sleepSync } from '../call/forms';
import { aborted } from '../errors/node';

interface Effect<Value = unknown> {
  run(): Value;
  start(): Promise<Value>;
  /** It does not touch the file system, so an abort need not wait for it. */
  isWait?: true;
}

/** A generator that yields effects, and the generators that are passed to `nested`. */
export type Steps<Value = void> = Generator<Effect | Steps<unknown>, Value>;

export function* yieldEffect<Value>(effect: Effect<Value>): Steps<Value> {
  return (yield effect) as Value;
}

/** Like `yield* steps`, but it does not grow the call stack, so recursion can go to any depth. */
export function* nested<Value>(steps: Steps<Value>): Steps<Value> {
  return (yield steps) as Value;
}

/** Runs the generators that are passed to `nested` from a stack of its own, and yields their effects. */
function* flatten<Value>(outermost: Steps<Value>): Generator<Effect, Value> {
  const stack: Steps<unknown>[] = [outermost];
  let last: { value: unknown } | { thrown: unknown } = { value: undefined };
  for (let steps = stack.at(-1); steps; steps = stack.at(-1)) {
    let isUnfinished = false;
    try {
      const step: IteratorResult<Effect | Steps<unknown>, unknown> =
        'thrown' in last ? steps.throw(last.thrown) : steps.next(last.value);
      isUnfinished = !step.done;
      if (step.done) last = { value: step.value };
      else if ('run' in step.value) last = { value: yield step.value };
      else {
        stack.push(step.value);
        last = { value: undefined };
      }
    } catch (thrown) {
      last = { thrown };
    }
    if (!isUnfinished) stack.pop();
  }
  if ('thrown' in last) throw last.thrown;
  return last.value as Value;
}

export const lstat = (path: string): Steps<fs.BigIntStats> =>
  yieldEffect({
    run: () => fs.lstatSync(path, { bigint: true }),
    start: () => fs.promises.lstat(path, { bigint: true }),
  });

export const realpath = (path: string): Steps<string> =>
  yieldEffect({ run: () => fs.realpathSync.native(path), start: () => fs.promises.realpath(path) });

/** Returns `path` if it cannot be resolved, as on some RAM disks and shares. */
export function* realpathOrSelf(path: string): Steps<string> {
  try {
    return yield* realpath(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    return path;
  }
}

export const readdir = (path: string): Steps<fs.Dirent[]> =>
  yieldEffect({
    run: () => fs.readdirSync(path, { withFileTypes: true }),
    start: () => fs.promises.readdir(path, { withFileTypes: true }),
  });

/** Every removal on Windows but that of a lock's file is made here. */
export const removalEffect = (call: 'unlink' | 'rmdir', path: string | Buffer) => ({
  run: fs[`${call}Sync`].bind(fs, path),
  start: () => fs.promises[call](path),
});

export const chmod = (path: string, mode: number): Steps =>
  yieldEffect({
    run: fs.chmodSync.bind(fs, path, mode),
    start: () => fs.promises.chmod(path, mode),
  });

export const sleep = (ms: number): Steps<unknown> =>
  yieldEffect({ run: () => sleepSync(ms), start: () => setTimeout(ms), isWait: true });

/** Calls a user's callback. Only an async run awaits the result. */
export const callUser = (callback: () => unknown): Steps<unknown> =>
  yieldEffect({ run: callback, start: async () => await callback(), isWait: true });

/** An async run starts them all at once, and waits for all even if one throws. */
export const inParallel = <Value>(all: Steps<Value>[]): Steps<Value[]> =>
  yieldEffect({
    run: () => all.map(runNow),
    async start() {
      const runs = all.map((steps) => runLater(steps, undefined));
      await Promise.allSettled(runs);
      return Promise.all(runs);
    },
  });

export function runNow<Value>(outermost: Steps<Value>): Value {
  const steps = flatten(outermost);
  let step = steps.next();
  while (!step.done) {
    let value: unknown;
    try {
      value = step.value.run();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(value);
  }
  return step.value;
}

function unlessAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      reject(aborted(signal));
    };
    if (signal.aborted) stop();
    void promise.then(resolve, reject).finally(onAbort(signal, stop));
  });
}

export async function runLater<Value>(
  outermost: Steps<Value>,
  signal: AbortSignal | undefined,
): Promise<Value> {
  const steps = flatten(outermost);
  let step = steps.next();
  while (!step.done) {
    const promise = step.value.start();
    step = await (signal && step.value.isWait ? unlessAborted(promise, signal) : promise).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}
