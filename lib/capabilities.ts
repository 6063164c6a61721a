import { backend } from './backend';
import type { Capabilities } from './types';

/**
 * Tells which guarantees the kernel gives to this process, and which are emulated. Windows has
 * neither, and throws `ENOSYS`.
 */
export function capabilities(): Capabilities {
  return backend.capabilities();
}
