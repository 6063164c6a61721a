// Builds system errors. They have the fields and messages of node:fs, and this package's classes.
import { os, util } from '../base/builtins';
import * as errors from './classes';

/** A path that has been checked. */
export type Path = string | Uint8Array;

/** What the addon knows of an errno. It has a `name` only if Node has none for it. */
export interface Description {
  errno: number;
  text: string;
  name?: string;
  /** `funlinkat` found another file. A file system can answer `EDEADLK` for reasons of its own. */
  isReplacement?: true;
}

/** The parts of an error that depend only on its errno. */
export interface Kind {
  errno: number;
  code: string;
  text: string;
  type: typeof errors.UnlinkError;
}

type Writable<Type> = { -readonly [Key in keyof Type]: Type[Key] };

const CLASSES: Record<string, typeof errors.UnlinkError> = {
  ENOENT: errors.NotFoundError,
  ENOTDIR: errors.NotDirectoryError,
  EISDIR: errors.IsDirectoryError,
  ENAMETOOLONG: errors.NameTooLongError,
  EACCES: errors.AccessDeniedError,
  ELOOP: errors.SymlinkLoopError,
  EPERM: errors.NotPermittedError,
  EIO: errors.IoError,
  EINTEGRITY: errors.IntegrityError,
  EROFS: errors.ReadOnlyFileSystemError,
  EFAULT: errors.BadAddressError,
  ENOSPC: errors.NoSpaceError,
  EBADF: errors.BadDescriptorError,
  ENOTEMPTY: errors.NotEmptyError,
  EINVAL: errors.InvalidArgumentError,
  ENOTCAPABLE: errors.NotCapableError,
};

/** Far beyond any path that a system accepts. Only a longer one is abridged in a message. */
const MAX_PATH_IN_MESSAGE = 1 << 20;

function classOf(code: string): typeof errors.UnlinkError {
  return CLASSES[code] ?? errors.UnlinkError;
}

function nodeNameOf(errno: number): string | undefined {
  return Object.entries(os().constants.errno).find(([, number]) => number === -errno)?.[0];
}

export function kindOf({ errno, name, text, isReplacement }: Description): Kind {
  const [libuvName, libuvText = text.toLowerCase()] = util().getSystemErrorMap().get(errno) ?? [];
  const code = name ?? libuvName ?? nodeNameOf(errno) ?? 'UNKNOWN';
  if (isReplacement) {
    const type = errors.FileReplacedError;
    return { errno, code, text: 'path no longer names the open file', type };
  }
  const ownText = code === 'ENOTCAPABLE' ? 'path leads outside the directory' : libuvText;
  return { errno, code, text: ownText, type: classOf(code) };
}

/** The texts of `emptyDir`'s refusals. The command prints only the part before the semicolon. */
export const EMPTYING_ADVICE: Record<string, string | undefined> = {
  EINVAL: "path ends in . or ..; give the directory's real path, or call empty() on a Root of it",
  ENOTDIR: 'not a directory; to empty the target of a symlink, give its real path',
};

/** A path as `node:fs` reports it: what is not valid Unicode becomes U+FFFD. */
export function pathText(path: Path): string {
  if (typeof path === 'string') return path.toWellFormed();
  return Buffer.from(path.subarray(0, MAX_PATH_IN_MESSAGE + 1)).toString();
}

export function messageOf({ code, text }: Kind, syscall: string, path: string): string {
  const quoted = path.length > MAX_PATH_IN_MESSAGE ? `${path.slice(0, 100)}...` : path;
  const isAbsolute = code === 'ENOTCAPABLE' && path.startsWith('/');
  const said = isAbsolute ? 'path is absolute, and must be relative to the directory' : text;
  return `${code}: ${said}, ${syscall} '${quoted}'`;
}

/**
 * Gives a plain error its class and fields. Most of an error's cost is to capture the stack, so a hot
 * path creates the error itself, in as few frames as it can, and without its class's constructors.
 */
export function addErrorFields(
  plain: Error,
  kind: Kind,
  syscall: string,
  path: string,
): errors.UnlinkError {
  const error = Object.setPrototypeOf(plain, kind.type.prototype) as Writable<errors.UnlinkError>;
  error.errno = kind.errno;
  error.code = kind.code as errors.UnlinkErrorCode;
  error.syscall = syscall;
  error.path = path;
  return error;
}

export function errorOfKind(kind: Kind, syscall: string, given: Path): errors.UnlinkError {
  const path = pathText(given);
  return addErrorFields(new Error(messageOf(kind, syscall, path)), kind, syscall, path);
}

/** Builds an error from its code, with libuv's errno and text. libuv has none for ESTALE. */
export function errorFromCode(
  code: string,
  syscall: string,
  path: Path,
  text?: string,
): errors.UnlinkError {
  const [errno = 0, [, libuvText] = ['', 'stale file handle']] =
    [...util().getSystemErrorMap()].find(([, [name]]) => name === code) ?? [];
  return errorOfKind({ errno, code, text: text ?? libuvText, type: classOf(code) }, syscall, path);
}

/** Converts a system error of `node:fs` to this package's class. Anything else is returned as is. */
export function fromFs(thrown: unknown): unknown {
  const { code, errno, message, syscall, path } = Object(thrown) as NodeJS.ErrnoException;
  if (typeof code !== 'string' || code.startsWith('ERR_') || syscall === undefined) return thrown;
  if (thrown instanceof errors.UnlinkError) return thrown;
  return Object.assign(new (classOf(code))(message), { errno, code, syscall, path });
}
