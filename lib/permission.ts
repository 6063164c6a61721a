// An addon bypasses Node's permission model, so the model is asked here first.
import type { Origin, Path } from './binding';
import { AT_FDCWD } from './constants';
import { accessDenied } from './node-errors';
import { pathText } from './system-error';

type Access = 'read' | 'write';

interface Model {
  has(scope: string, reference?: string | Buffer): boolean;
}

/** In audit mode `has` still answers false, but Node refuses nothing. No API tells the two apart. */
function isAudit(): boolean {
  const options = [...(process.env.NODE_OPTIONS ?? '').split(/[\s"]+/), ...process.execArgv];
  const last = options.findLast((option) => /^--(no[-_])?permission[-_]audit$/.test(option));
  return last?.startsWith('--permission') ?? false;
}

const present = (process as { permission?: Model }).permission;
const model = present && !isAudit() ? present : undefined;

/** What a call needs to be allowed. */
interface Need {
  access: readonly Access[];
  /** On everything below the path too: a grant can cover one path alone. */
  subtree: boolean;
}

export const TO_UNLINK: Need = { access: ['write'], subtree: false };

export const TO_REMOVE_ENTRY: Need = { access: ['read', 'write'], subtree: false };
export const TO_REMOVE_TREE: Need = { access: ['read', 'write'], subtree: true };

const SLASH = 0x2f;

function concat(...parts: Path[]): Buffer {
  return Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
}

function isAbsolute(path: Path): boolean {
  return typeof path === 'string' ? path.startsWith('/') : path[0] === SLASH;
}

/** Symlinks and `..` are left for the model to treat as it does for `node:fs`. */
function absolute(path: Path): Buffer {
  return isAbsolute(path) ? concat(path) : concat(process.cwd(), '/', path);
}

function refusal(judge: Model, need: Need, target: Buffer, given: Path): Error | undefined {
  const targets = need.subtree ? [target, concat(target, '/*')] : [target];
  const denied = need.access.find((access) => !targets.every((t) => judge.has(`fs.${access}`, t)));
  return denied && accessDenied(denied, pathText(given));
}

/**
 * Returns the origin to act from, or the refusal. The working directory is replaced by the path
 * that was judged, so that a later `chdir` cannot lead the call somewhere else.
 */
export function permit(need: Need, dfd: number, path: Path): Origin | Error {
  if (model === undefined) return dfd;
  // Where a descriptor points cannot be known, so only a grant for everywhere covers it.
  if (dfd !== AT_FDCWD) return model.has('fs.write') ? dfd : accessDenied('write', pathText(path));

  return refusal(model, need, absolute(path), path) ?? (isAbsolute(path) ? dfd : process.cwd());
}

/** What `permit` judges for this path now, for a `Root` to keep. Nothing without the model. */
export function judgedPath(path: Path): Buffer | undefined {
  return model && absolute(path);
}

/** A `Root` asks again on every call, because a grant can be dropped. */
export function refusalInRoot(root: Buffer | undefined, path: Path): Error | undefined {
  return model && root && refusal(model, TO_REMOVE_TREE, root, path);
}
