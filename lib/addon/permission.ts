// An addon bypasses Node's permission model (--permission), so each call asks the model here first.
import { fs } from '../builtins';
import { isAbsolute, joinBytes } from '../call/arguments';
import { AT_FDCWD } from '../constants';
import { accessDenied } from '../errors/node';
import { pathText, type Path } from '../errors/system';
import type { Origin } from './binding';

type Access = 'read' | 'write';

interface Model {
  has(scope: string, reference?: string | Buffer): boolean;
}

const model = (process as { permission?: Model }).permission;

/** The kernel refuses this path for its length, before it looks at any file. */
const IMPOSSIBLE_PATH = `/${'x'.repeat(5000)}`;

/**
 * Under `--permission-audit` the model still answers false, but Node refuses nothing. No API shows
 * that mode, and `process.execArgv` can be changed, so this makes a harmless call to find out.
 */
function isOnlyAudited(model: Model, access: Access): boolean {
  if (model.has(`fs.${access}`, IMPOSSIBLE_PATH)) return false;
  try {
    (access === 'read' ? fs().accessSync : fs().mkdirSync)(IMPOSSIBLE_PATH);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ENAMETOOLONG';
  }
  return false;
}

function deny(model: Model, access: Access, path: Path): Error | undefined {
  return isOnlyAudited(model, access) ? undefined : accessDenied(access, pathText(path));
}

function allows(model: Model, access: Access, target: Buffer): boolean {
  try {
    return model.has(`fs.${access}`, target);
  } catch {
    // Node 20.17, and 22 before 22.7, take only a string.
    return model.has(`fs.${access}`, target.toString());
  }
}

/** The permissions that a call needs. */
interface Need {
  access: readonly Access[];
  /** Whether it needs them for all below the path too, since a grant can cover just one path. */
  subtree: boolean;
}

export const TO_UNLINK: Need = { access: ['write'], subtree: false };

export const TO_REMOVE_ENTRY: Need = { access: ['read', 'write'], subtree: false };
export const TO_REMOVE_TREE: Need = { access: ['read', 'write'], subtree: true };

/** Symlinks and `..` are left for the model to treat as it does for `node:fs`. */
function absolute(path: Path): Buffer {
  return isAbsolute(path) ? joinBytes(path) : joinBytes(process.cwd(), '/', path);
}

function refusal(model: Model, need: Need, target: Buffer, given: Path): Error | undefined {
  const targets = need.subtree ? [target, joinBytes(target, '/*')] : [target];
  const denied = need.access.find((access) => !targets.every((t) => allows(model, access, t)));
  return denied && deny(model, denied, given);
}

/**
 * Returns the origin for the addon, or the error that refuses the call. `AT_FDCWD` is replaced by
 * the path that was checked, so that a later `chdir` cannot lead the call somewhere else.
 */
export function checkPermission(need: Need, dfd: number, path: Path): Origin | Error {
  if (model === undefined) return dfd;
  // Where a descriptor points cannot be known, so only a grant for everywhere covers it.
  if (dfd !== AT_FDCWD) return model.has('fs.write') ? dfd : (deny(model, 'write', path) ?? dfd);

  return refusal(model, need, absolute(path), path) ?? (isAbsolute(path) ? dfd : process.cwd());
}

/** The path that `checkPermission` checks, for a later `refusalOf`. Nothing without a model. */
export function checkedPath(path: Path): Buffer | undefined {
  return model && absolute(path);
}

/** A `Root` or a lock asks again at every call, because a grant can be dropped. */
export function refusalOf(need: Need, checked: Buffer | undefined, path: Path): Error | undefined {
  return model && checked && refusal(model, need, checked, path);
}
