// Builds the object that `root.open` returns.
import type { OpenEntry } from '../base/types';
import type { OwnedFd } from '../call/backend';
import { withDisposers } from '../call/disposers';
import { runAsPromise, runSync } from '../call/forms';

/** @internal */
export function openEntryOf(file: OwnedFd): OpenEntry {
  let closed: Promise<void> | undefined;
  function close(): Promise<void> {
    closed ??= runAsPromise(() => file.close());
    return closed;
  }
  function closeSync(): void {
    if (closed) return;
    closed = Promise.resolve();
    runSync(file.close());
  }
  const entry = {
    // Another file can get the number after the close, and `funlink` must not compare with that.
    get fd() {
      return closed ? -1 : file.fd;
    },
    close,
    closeSync,
  };
  return withDisposers(entry, closeSync, close);
}
