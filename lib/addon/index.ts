// The back end that calls the C++ addon. It implements lib/call/backend.ts. The first export loads
// the addon, so that a bundle without it fails with the error that says so.
export { capabilities } from './binding';
export { newFileLock, undoUndeliveredAcquires } from './lock';
export { tempDir } from './temp-dir';
export { now, runCallback, setTimer } from './binding/event-loop';
export { rm } from './rm';
export { openRoot } from './root';
export { unlink, unlinkat } from './unlink';
