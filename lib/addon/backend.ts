// The back end that calls C++. The binding comes first, so that a bundle without the addon fails
// with the error that says so.
import { binding, emulation } from './binding';
import type { Backend } from '../call/backend';
import { AT_FDCWD, FD_NONE } from '../constants';
import { lock, tempDir } from './lock';
import { permit, TO_REMOVE_ENTRY, TO_REMOVE_TREE, TO_UNLINK } from './permission';
import { Rm } from './rm';
import { openRoot } from './root';
import { unlinkFrom, unlinkPath } from './unlink';

export const addonBackend: Backend = {
  unlink(path) {
    const origin = permit(TO_UNLINK, AT_FDCWD, path);
    if (origin === AT_FDCWD) return unlinkPath(path);
    return unlinkFrom(origin, { syscall: 'unlink', path, fd: FD_NONE, flags: 0, handles: null });
  },
  unlinkat: (dfd, call) => unlinkFrom(permit(TO_UNLINK, dfd, call.path), call),
  rm(path, options) {
    const need = options.recursive ? TO_REMOVE_TREE : TO_REMOVE_ENTRY;
    return new Rm(permit(need, AT_FDCWD, path), path, 0, options);
  },
  openRoot,
  lock,
  tempDir,
  capabilities: () => binding.capabilities(emulation),
  runCallback(callback) {
    binding.endBatch();
    try {
      callback();
    } catch (error) {
      binding.throwUncaught(error);
    }
  },
};
