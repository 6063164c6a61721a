// What both entry points export.
export { capabilities } from './capabilities';
export * from './constants';
export * from './errors';
export { Root } from './root';
export type {
  Capabilities,
  Descriptor,
  PathLike,
  RmOptions,
  RmProgress,
  RmSyncOptions,
  RootPath,
} from './types';
