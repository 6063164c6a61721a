import type { AsyncLocalStorage } from 'node:async_hooks';
import { asyncHooks } from '../builtins';

/** Counts the calls that have started and not yet settled. */
export class InFlight {
  private count = 0;
  private readonly waiters: (() => void)[] = [];
  /** Only while there are calls, since it slows every promise of the process. */
  private storage: AsyncLocalStorage<true> | undefined;

  enter(): void {
    this.count++;
  }

  leave(): void {
    if (--this.count > 0) return;
    for (const resolve of this.waiters.splice(0)) resolve();
    this.disableStorage();
  }

  /** Starts a call that waits for its own callbacks, which therefore must not wait for it. */
  startWithCallbacks<Value>(start: () => Value): Value {
    this.storage ??= new (asyncHooks().AsyncLocalStorage)();
    const value = this.storage.run(true, start);
    if (this.count === 0) this.disableStorage();
    return value;
  }

  async whenIdle(): Promise<void> {
    if (this.count === 0 || this.storage?.getStore()) return;
    await new Promise<void>((resolve) => this.waiters.push(resolve));
  }

  private disableStorage(): void {
    this.storage?.disable();
    this.storage = undefined;
  }
}
