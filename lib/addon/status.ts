import { binding } from './binding';
import type { Operation } from './operation';

/** An operation that fails without reaching the system, in the way that a system error arrives. */
export function refused(error: Error): Operation<unknown, never> {
  return {
    run: () => undefined,
    start(done) {
      binding.defer(() => {
        done(undefined);
      });
    },
    finish() {
      throw error;
    },
  };
}
