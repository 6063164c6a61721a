// How a call of the addon fails.
import type { Operation } from '../call/forms';
import type { UnlinkError } from '../errors/classes';
import { errorOfKind, kindOf, type Kind, type Path } from '../errors/system';
import { binding, type Status } from './binding';

const kinds = new Map<Status, Kind>();

export function kindOfStatus(status: Status): Kind {
  let kind = kinds.get(status);
  if (kind === undefined) kinds.set(status, (kind = kindOf(binding.describeError(status))));
  return kind;
}

export function systemError(status: Status, syscall: string, path: Path): UnlinkError {
  return errorOfKind(kindOfStatus(status), syscall, path);
}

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
