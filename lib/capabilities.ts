import { binding } from './binding';
import { emulation } from './emulation';
import type { Capabilities } from './types';

/** Tells which guarantees the kernel gives to this process, and which are emulated. */
export function capabilities(): Capabilities {
  return binding.capabilities(emulation);
}
