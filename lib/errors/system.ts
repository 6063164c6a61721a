import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { binding, type Path } from './binding';
import * as errors from './errors';

interface Kind {
  errno: number;
  code: string;
  text: string;
  type?: typeof errors.UnlinkError;
}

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

const TEXTS: Record<string, string> = { ENOTCAPABLE: 'path leads outside the directory' };

/** A file system can answer `EDEADLK` for reasons of its own, and that is not this. */
const REPLACED = { text: 'path no longer names the open file', type: errors.FileReplacedError };

/** Far beyond any path that a system accepts. Only a longer one is abridged in a message. */
const LONGEST_QUOTE = 1 << 20;

const kinds = new Map<number, Kind>();

function nodeNameOf(errno: number): string | undefined {
  return Object.entries(constants.errno).find(([, number]) => number === -errno)?.[0];
}

function kindOf(status: number): Kind {
  let kind = kinds.get(status);
  if (kind === undefined) {
    const host = binding.describeError(status);
    const [libuvName, libuvText] = getSystemErrorMap().get(host.errno) ?? [];
    const code = host.name ?? libuvName ?? nodeNameOf(host.errno) ?? 'UNKNOWN';
    kind = { errno: host.errno, code, text: TEXTS[code] ?? libuvText ?? host.text.toLowerCase() };
    if (host.isReplacement) kind = { ...kind, ...REPLACED };
    kinds.set(status, kind);
  }
  return kind;
}

/** A path as `node:fs` reports it: what is not valid Unicode becomes U+FFFD. */
export function pathText(path: Path): string {
  if (typeof path === 'string') return path.toWellFormed();
  return Buffer.from(path.subarray(0, LONGEST_QUOTE + 1)).toString();
}

export function classOf(code: string): typeof errors.UnlinkError {
  return CLASSES[code] ?? errors.UnlinkError;
}

export function errorOfKind(kind: Kind, syscall: string, given: Path): errors.UnlinkError {
  const { errno, code, text, type = classOf(code) } = kind;
  const path = pathText(given);
  const quoted = path.length > LONGEST_QUOTE ? `${path.slice(0, 100)}...` : path;
  const error = new type(`${code}: ${text}, ${syscall} '${quoted}'`);
  return Object.assign(error, { errno, code, syscall, path });
}

/** The error for a status from the addon. */
export function systemError(status: number, syscall: string, path: Path): errors.UnlinkError {
  return errorOfKind(kindOf(status), syscall, path);
}

/** The error that the system would give, for a call that is refused before it gets there. */
export function codeError(
  code: keyof typeof constants.errno,
  syscall: string,
  path: Path,
): errors.UnlinkError {
  return systemError(constants.errno[code], syscall, path);
}
