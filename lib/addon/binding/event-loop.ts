// A clock, timers and callbacks that run through the addon, so that fake timers leave them alone.
import { binding } from '.';

export const now = (): number => binding.now();

export function setTimer(callback: () => void, ms: number): () => void {
  let isSet = true;
  const id = binding.setTimer(Math.ceil(ms * 1000), () => {
    if (!isSet) return;
    isSet = false;
    callback();
  });
  return () => {
    if (isSet) binding.cancel(id);
    isSet = false;
  };
}

export function runCallback(callback: () => unknown): void {
  binding.endBatch();
  try {
    callback();
  } catch (error) {
    binding.throwUncaught(error);
  }
}
