// Turns the addon's status numbers into errors, and fails a call that is refused before it starts.
import { binding, type Status } from '.';
import type { Operation } from '../../call/forms';
import { errorOfKind, kindOf, type Kind, type Path } from '../../errors/system';
import { setTimer } from './event-loop';

const kinds = new Map<Status, Kind>();

export function kindOfStatus(status: Status): Kind {
  let kind = kinds.get(status);
  if (kind === undefined) kinds.set(status, (kind = kindOf(binding.describeError(status))));
  return kind;
}

export function systemError(status: Status, syscall: string, path: Path): Error {
  return errorOfKind(kindOfStatus(status), syscall, path);
}

/** An operation that fails without a system call, but as late as a system error would arrive. */
export function refused(error: Error): Operation<never> {
  return {
    run: () => undefined,
    start: (done) => setTimer(done.bind(undefined, undefined), 0),
    finish() {
      throw error;
    },
  };
}
