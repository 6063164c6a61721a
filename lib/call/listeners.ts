// Tells the caller's callbacks what a removal does, and holds the reason why it is to fail.
import { util } from '../builtins';
import type { RmEntry, RmProgress } from '../types';
import type { CheckedOptions } from './options';

type Callbacks = Pick<CheckedOptions, 'onRemove' | 'onFailure' | 'onProgress'>;

export class Listeners {
  /** Why the call was stopped or never started. It is boxed, since anything can be thrown. */
  stop: { reason: unknown } | undefined;
  firstFailure: Error | undefined;
  /** A callback has returned a promise, whose rejection may be on its way. */
  hasPromises = false;
  /** From then on a rejection is not the call's business. A synchronous call never sees one. */
  isSettled = true;
  readonly callbacks: Callbacks;

  constructor(
    { onRemove, onFailure, onProgress }: Callbacks,
    private readonly onStop?: () => void,
  ) {
    this.callbacks = { onRemove, onFailure, onProgress };
  }

  stopWith(reason: unknown): void {
    this.stop ??= { reason };
    this.onStop?.();
  }

  removed(entry: RmEntry): void {
    if (!this.invoke(this.callbacks.onRemove, entry)) this.callbacks.onRemove = undefined;
  }

  failed(error: Error): void {
    this.firstFailure ??= error;
    if (!this.invoke(this.callbacks.onFailure, error)) this.callbacks.onFailure = undefined;
  }

  progressed(totals: RmProgress): void {
    this.invoke(this.callbacks.onProgress, totals);
  }

  /** Throws what the call fails with. */
  throwIfFailed(): void {
    this.isSettled = true;
    if (this.stop) throw this.stop.reason;
    if (this.firstFailure) throw this.firstFailure;
  }

  /** False if the listener throws. */
  private invoke<Value>(listener: ((value: Value) => unknown) | undefined, value: Value): boolean {
    try {
      const result = listener?.(value);
      if (typeof result === 'object' && !this.isSettled && util().types.isPromise(result)) {
        this.watch(result);
      }
      return true;
    } catch (error) {
      this.stopWith(error);
      return false;
    }
  }

  private watch(promise: Promise<unknown>): void {
    this.hasPromises = true;
    void promise.catch((reason: unknown) => {
      if (this.isSettled) throw reason;
      this.stopWith(reason);
    });
  }
}
