// The flags and special fd numbers of unlink(2). native/napi/path_values.h has the same values.

/**
 * Flags for `unlinkat` and `funlinkat`. Combine them with `|`. The values are FreeBSD's on every
 * system.
 */
export enum AtFlag {
  /** Remove anything but a directory. */
  NONE = 0,
  /** Remove an empty directory, and nothing else. */
  REMOVEDIR = 0x800,
  /** Fail with `ENOTCAPABLE` if the path leads outside the directory it starts from. */
  RESOLVE_BENEATH = 0x2000,
}

/** The same as {@link AtFlag.REMOVEDIR}. */
export const AT_REMOVEDIR = AtFlag.REMOVEDIR;

/** The same as {@link AtFlag.RESOLVE_BENEATH}. */
export const AT_RESOLVE_BENEATH = AtFlag.RESOLVE_BENEATH;

/** As `dfd`: start from the working directory. */
export const AT_FDCWD = -100;

/** As `fd`: remove whatever the path names, as `unlinkat` does. */
export const FD_NONE = -200;
