// What both entry points export.
export { capabilities } from './capabilities';
export * from './constants';
export * from './errors';
export type { Capabilities, Descriptor, PathLike } from './types';
