// Calls a removal's `onRemove`, `onFailure` and `onProgress`, and keeps the error that the removal
// is to fail with. Both back ends use it.
import { util } from '../base/builtins';
import type { RmEntry, RmProgress } from '../base/types';
import type { CheckedOptions } from './options';

type Callbacks = Pick<CheckedOptions, 'onRemove' | 'onFailure' | 'onProgress'>;

export class Listeners {
  /** Why the call was stopped, or never started. It is boxed, since anything can be thrown. */
  stop: { reason: unknown } | undefined;
  firstFailure: Error | undefined;
  /** Whether a callback has returned a promise, which may yet be rejected. */
  hasPromises = false;
  /** True while an async call runs. Only then does such a rejection stop the call. */
  isPending = false;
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

  progressed({ files, directories }: RmProgress): void {
    this.invoke(this.callbacks.onProgress, { files, directories });
  }

  /** Throws the error that the call fails with, if there is one. */
  end(): void {
    this.isPending = false;
    if (this.stop) throw this.stop.reason;
    if (this.firstFailure) throw this.firstFailure;
  }

  /** False if the callback throws, which stops the call. */
  private invoke<Value>(callback: ((value: Value) => unknown) | undefined, value: Value): boolean {
    try {
      const result = callback?.(value);
      if (typeof result !== 'object' || !this.isPending || !util().types.isPromise(result)) {
        return true;
      }
      this.hasPromises = true;
      void result.catch((reason: unknown) => {
        if (!this.isPending) throw reason;
        this.stopWith(reason);
      });
      return true;
    } catch (error) {
      this.stopWith(error);
      return false;
    }
  }
}
