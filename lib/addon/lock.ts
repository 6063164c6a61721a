// `lock` and `tempDir` on the addon. native/napi/lock_call.cc is the other side.
import { isAbsolute, joinBytes, toLatin1 } from '../call/arguments';
import type { LockFile, OpenTempDir } from '../call/backend';
import { perform, sequence, type Operation, type Sequence } from '../call/forms';
import { checkRmOptions, type CheckedLockOptions } from '../call/options';
import { AT_FDCWD } from '../base/constants';
import { errorFromCode, type Path } from '../errors/system';
import { binding, emulation, type LockOutcome, type UnlinkOutcome } from './binding';
import { kindOfStatus, refused, startCancellable, systemError } from './binding/operation';
import {
  checkPermission,
  judgePath,
  refusalOf,
  TO_REMOVE_ENTRY,
  TO_REMOVE_TREE,
} from './permission';
import { Rm } from './rm';
import { finishUnlink } from './unlink';

export const revokeLocks = binding.revokeLocks.bind(binding);

function tryOnce<Value>(id: number, finish: (outcome: LockOutcome) => Value) {
  const run = (done?: (outcome: LockOutcome) => void) => binding.acquireLock(id, done);
  return { run, start: startCancellable.bind(undefined, run), finish } as Operation<Value>;
}

export function lockFile(
  path: Path,
  { shared, removeOnRelease, mode }: CheckedLockOptions,
): LockFile {
  const { origin, judged } = judgePath(TO_REMOVE_ENTRY, path);
  if (origin instanceof Error) {
    const fail = () => refused(origin);
    return { key: '', attempt: fail, release: fail, drop: () => undefined };
  }
  const request = { origin, path, flags: 0, emulation, shared, removeOnRelease, mode };
  const id = binding.newLock(request);
  return {
    key: `${isAbsolute(path) ? '' : binding.cwdIdOfLock(id)}\0${toLatin1(path)}`,
    drop: binding.dropLock.bind(binding, id),
    attempt: (isLast) =>
      tryOnce(id, (outcome) => {
        if (typeof outcome !== 'number') return outcome.fd;
        const { code } = kindOfStatus(outcome);
        if (code === 'EINTR' || (code === 'EAGAIN' && !isLast)) return undefined;
        const keptAs = binding.keptAsOfLock(id);
        throw Object.assign(systemError(outcome, 'lock', path), keptAs ? { keptAs } : {});
      }),
    release() {
      const refusal = refusalOf(TO_REMOVE_ENTRY, judged, path);
      const run = (done?: (outcome: UnlinkOutcome) => void) => binding.releaseLock(id, done);
      if (!refusal)
        return { run, start: run, finish: finishUnlink.bind({ syscall: 'release', path }) };
      binding.unlock(id);
      return refused(refusal);
    },
  };
}

/**
 * `process.cwd()` will not do: it is cached, and after a rename it can name another directory.
 * A `..` is left for the kernel to resolve, since it may follow a symlink.
 */
function absolutePrefix(prefix: Path): Path | Error {
  if (isAbsolute(prefix)) return prefix;
  const cwd = binding.workingDirectory();
  if (typeof cwd === 'number') return systemError(cwd, 'mkdtemp', prefix);
  const whole = cwd.replace(/\/?$/, '/') + toLatin1(prefix).replace(/^(\.\/+)+/, '');
  const bytes = Buffer.from(whole, 'latin1');
  if (typeof prefix !== 'string') return bytes;
  if (toLatin1(bytes.toString()) === whole) return bytes.toString();
  return errorFromCode(
    'EINVAL',
    'mkdtemp',
    prefix,
    'the working directory is not UTF-8; give a Buffer',
  );
}

/** After a failed removal the addon remembers the directory, until its holder is collected. */
const unremoved = new FinalizationRegistry(binding.dropLock.bind(binding));

class HeldTempDir implements OpenTempDir {
  private readonly removals: Rm[] = [];
  private lastFailure: NodeJS.ErrnoException | undefined;

  constructor(
    private readonly id: number,
    readonly path: Path,
    readonly fd: number,
  ) {}

  remove(): Operation {
    return sequence(this.removeAndUnlock());
  }

  private *removeAndUnlock(): Sequence<void> {
    const { id, path, lastFailure } = this;
    // Once the directory is closed, the addon cannot tell a deleted parent from a moved one. So in a
    // retry a missing parent is success, unless that is why the last attempt failed.
    const force = lastFailure !== undefined && lastFailure.code !== 'ESTALE';
    const options = checkRmOptions(
      path,
      { recursive: true, makeWritable: true, force },
      'sync',
      'entry',
    );
    const removal = new Rm(checkPermission(TO_REMOVE_TREE, AT_FDCWD, path), path, 0, options, id);
    this.removals.push(removal);
    try {
      yield* perform(removal);
      // A remove() that is still pending must stop, since the name may soon be someone else's.
      for (const earlier of this.removals) earlier.cancel();
      binding.dropLock(id);
    } catch (error) {
      if (!lastFailure) unremoved.register(this, id);
      this.lastFailure = error as Error;
      binding.unlock(id);
      throw error;
    }
  }
}

export function tempDir(given: Path): Operation<OpenTempDir> {
  const prefix = absolutePrefix(given);
  if (prefix instanceof Error) return refused(prefix);
  const withSuffix = (end: string) =>
    typeof prefix === 'string' ? prefix + end : joinBytes(prefix, end);
  const origin = checkPermission(TO_REMOVE_TREE, AT_FDCWD, withSuffix('XXXXXX'));
  if (origin instanceof Error) return refused(origin);
  const request = { origin, path: prefix, flags: 0, emulation, shared: true, isTempDir: true };
  const id = binding.newLock(request);

  return tryOnce(id, (outcome) => {
    if (typeof outcome === 'number') {
      binding.dropLock(id);
      throw systemError(outcome, 'mkdtemp', prefix);
    }
    return new HeldTempDir(id, withSuffix(outcome.suffix), outcome.fd);
  });
}
