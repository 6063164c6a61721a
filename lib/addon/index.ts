// The back end that calls the C++ addon. The first import loads the addon, so that a bundle without
// it fails with the error that says so.
import { capabilities } from './binding';
import type { Backend } from '../call/backend';
import { now, runCallback, setTimer } from './binding/event-loop';
import { newFileLock, undoUndeliveredAcquires } from './lock';
import { rm } from './rm';
import { openRoot } from './root';
import { tempDir } from './temp-dir';
import { unlink, unlinkat } from './unlink';

export const backend: Backend = {
  unlink,
  unlinkat,
  rm,
  openRoot,
  newFileLock,
  tempDir,
  capabilities,
  undoUndeliveredAcquires,
  now,
  setTimer,
  runCallback,
};
