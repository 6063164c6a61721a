// Tells the caller's callbacks what a removal does, and holds the reason why it is to fail.
import { util } from '../builtins';
import type { RmEntry, RmProgress } from '../types';
import type { CheckedOptions } from './options';

type Listeners = Pick<CheckedOptions, 'onRemove' | 'onFailure' | 'onProgress'>;

export class Audience {
  /** Why the call was stopped or never started. It is boxed, since anything can be thrown. */
  stop: { reason: unknown } | undefined;
  firstFailure: Error | undefined;
  /** A callback has returned a promise, whose rejection may be on its way. */
  hasPromises = false;
  /** From then on a rejection is not the call's business. A synchronous call never sees one. */
  isSettled = true;
  readonly listeners: Listeners;

  constructor(
    { onRemove, onFailure, onProgress }: Listeners,
    private readonly onHalt?: () => void,
  ) {
    this.listeners = { onRemove, onFailure, onProgress };
  }

  halt(reason: unknown): void {
    this.stop ??= { reason };
    this.onHalt?.();
  }

  removed(entry: RmEntry): void {
    if (!this.tell(this.listeners.onRemove, entry)) this.listeners.onRemove = undefined;
  }

  failed(error: Error): void {
    this.firstFailure ??= error;
    if (!this.tell(this.listeners.onFailure, error)) this.listeners.onFailure = undefined;
  }

  progressed(totals: RmProgress): void {
    this.tell(this.listeners.onProgress, totals);
  }

  /** Throws what the call fails with. */
  settle(): void {
    this.isSettled = true;
    if (this.stop) throw this.stop.reason;
    if (this.firstFailure) throw this.firstFailure;
  }

  /** False if the listener throws. */
  private tell<Value>(listener: ((value: Value) => unknown) | undefined, value: Value): boolean {
    try {
      const result = listener?.(value);
      if (typeof result === 'object' && !this.isSettled && util().types.isPromise(result)) {
        this.watch(result);
      }
      return true;
    } catch (error) {
      this.halt(error);
      return false;
    }
  }

  private watch(promise: Promise<unknown>): void {
    this.hasPromises = true;
    void promise.catch((reason: unknown) => {
      if (this.isSettled) throw reason;
      this.halt(reason);
    });
  }
}
