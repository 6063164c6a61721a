// Chooses who carries the operations out, the addon or on Windows node:fs, and hands it each call
// once the arguments are checked. Each `prepare` throws if they are wrong.
import { addonBackend } from './addon/backend';
import { checkDescriptor, checkFlags, checkPath } from './call/arguments';
import type { Operation } from './call/forms';
import { checkRmOptions, type Form, type Target } from './call/options';
import { windowsBackend } from './windows/backend';

/** scripts/bundle.ts builds the library once for each, without the other's code. */
declare const FOR_WINDOWS: boolean;

export const backend = FOR_WINDOWS ? windowsBackend : addonBackend;

export function prepareUnlink(path: unknown): Operation<unknown> {
  return backend.unlink(checkPath(path));
}

export function prepareUnlinkat(
  syscall: 'unlinkat' | 'funlinkat',
  dfd: unknown,
  path: unknown,
  fd: unknown,
  flags: unknown,
): Operation<unknown> {
  return backend.unlinkat(checkDescriptor(dfd, 'dfd'), {
    syscall,
    path: checkPath(path),
    fd: checkDescriptor(fd, 'fd'),
    flags: checkFlags(flags),
    handles: [dfd, fd],
  });
}

export function prepareRm(
  path: unknown,
  options: unknown,
  form: Form,
  target: Target = 'entry',
): Operation<unknown> {
  const checked = checkPath(path);
  return backend.rm(checked, checkRmOptions(checked, options, form, target));
}
