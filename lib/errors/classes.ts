// The public error classes: one for each errno that unlink(2) lists.
import type { constants } from 'node:os';

/** The name of a system error: those of `os.constants.errno`, and those that it lacks. */
export type UnlinkErrorCode =
  | Extract<keyof typeof constants.errno, `E${string}`>
  | 'ENOTCAPABLE'
  | 'EINTEGRITY'
  | 'ECAPMODE'
  | 'EAUTH'
  | 'ENEEDAUTH'
  | 'EBADRPC'
  | 'EDEVERR'
  | 'EFTYPE'
  | 'EHOSTDOWN'
  | 'EKEYEXPIRED'
  | 'EKEYREJECTED'
  | 'EKEYREVOKED'
  | 'ENOKEY'
  | 'ENOMEDIUM'
  | 'ENONET'
  | 'EREMOTE'
  | 'EREMOTEIO'
  | 'ESHUTDOWN'
  | 'EUCLEAN'
  | 'UNKNOWN';

/** A system error, in the shape that `node:fs` gives one. The most common have subclasses. */
export class UnlinkError extends Error {
  /** The system's number for the error, negated. */
  readonly errno: number = 0;
  /** The error's name. Unlike `errno`, it is the same on every system. */
  readonly code: UnlinkErrorCode = 'UNKNOWN';
  /** The operation that failed. */
  readonly syscall: string = '';
  /** The path that it failed on. */
  readonly path: string = '';
  /**
   * Where the entry is now, if `funlinkat` moved it aside and could not put it back.
   * It is `path` with another last component.
   */
  declare readonly keptAs?: string;
}

/** `ENOENT`: the entry, or a directory on the way to it, does not exist. */
export class NotFoundError extends UnlinkError {
  override readonly code = 'ENOENT';
}

/** `ENOTDIR`: something that must be a directory is not one. */
export class NotDirectoryError extends UnlinkError {
  override readonly code = 'ENOTDIR';
}

/** `EISDIR`: the entry is a directory. FreeBSD and macOS answer `EPERM` instead. */
export class IsDirectoryError extends UnlinkError {
  override readonly code = 'EISDIR';
}

/** `ENAMETOOLONG`: a name or the whole path is over the system's limit. */
export class NameTooLongError extends UnlinkError {
  override readonly code = 'ENAMETOOLONG';
}

/** `EACCES`: a directory on the way may not be searched, or the last one not written. */
export class AccessDeniedError extends UnlinkError {
  override readonly code = 'EACCES';
}

/** `ELOOP`: the path goes through too many symlinks. */
export class SymlinkLoopError extends UnlinkError {
  override readonly code = 'ELOOP';
}

/** `EPERM`: a file flag or the sticky bit forbids it, or (FreeBSD, macOS) it is a directory. */
export class NotPermittedError extends UnlinkError {
  override readonly code = 'EPERM';
}

/** `EIO`: the device failed. */
export class IoError extends UnlinkError {
  override readonly code = 'EIO';
}

/** `EINTEGRITY`: the file system found corrupt data (FreeBSD). */
export class IntegrityError extends UnlinkError {
  override readonly code = 'EINTEGRITY';
}

/** `EROFS`: the file system is read-only. */
export class ReadOnlyFileSystemError extends UnlinkError {
  override readonly code = 'EROFS';
}

/** `EFAULT`: the kernel could not read the path from memory. */
export class BadAddressError extends UnlinkError {
  override readonly code = 'EFAULT';
}

/** `ENOSPC`: there is no room to record the removal. */
export class NoSpaceError extends UnlinkError {
  override readonly code = 'ENOSPC';
}

/** `EBADF`: a descriptor is not open, or no longer the file it was at the call. */
export class BadDescriptorError extends UnlinkError {
  override readonly code = 'EBADF';
}

/** `ENOTEMPTY`: the directory is not empty. */
export class NotEmptyError extends UnlinkError {
  override readonly code = 'ENOTEMPTY';
}

/** `EINVAL`: a flag is unknown, or the path ends in a name that cannot be removed. */
export class InvalidArgumentError extends UnlinkError {
  override readonly code = 'EINVAL';
}

/** `ENOTCAPABLE`: the path leads outside the directory. */
export class NotCapableError extends UnlinkError {
  override readonly code = 'ENOTCAPABLE';
}

/** `EDEADLK`: the path no longer names the open file. */
export class FileReplacedError extends UnlinkError {
  override readonly code = 'EDEADLK';
}
