import { checkPath } from './arguments';
import { binding, type RootHandle, type Status } from './binding';
import { AT_FDCWD } from './constants';
import type { Operation } from './operation';
import { refused } from './refused';
import { judgedPath, permit, TO_REMOVE_TREE } from './permission';
import { Root } from './root';
import { systemError } from './system-error';

export function prepareOpenRoot(given: unknown): Operation<unknown, Root> {
  const path = checkPath(given);
  const origin = permit(TO_REMOVE_TREE, AT_FDCWD, path);
  if (origin instanceof Error) return refused(origin);
  const judged = judgedPath(path);
  return {
    run: () => binding.openRoot(origin, path, 0, 0),
    start(done) {
      binding.openRoot(origin, path, 0, 0, done);
    },
    finish(outcome: RootHandle | Status) {
      if (typeof outcome === 'number') throw systemError(outcome, 'open', path);
      return Root.from(outcome, judged);
    },
  };
}
