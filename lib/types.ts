/** A path. Bytes are passed on untouched, a string as UTF-8, and a URL must be a `file:` URL. */
export type PathLike = string | Uint8Array | URL;

/** A path beneath a `Root`. */
export type RootPath = string | Uint8Array;

/** A descriptor number, or an object that has one, such as a `FileHandle`. */
export type Descriptor = number | { readonly fd: number };

/** Called once, with `null` on success. */
export type Callback = (
  error:
    | (Error & {
        code?: string;
        errno?: number;
        syscall?: string;
        path?: string;
        keptAs?: string;
      })
    | null,
) => void;

/** What an `rm` has removed so far. */
export interface RmProgress {
  /** Every entry that is not a directory. */
  files: number;
  directories: number;
}

/** An entry of the tree. A symlink is described itself, never its target. */
export interface RmEntry {
  /** Bytes that are not UTF-8 show as U+FFFD. */
  readonly name: string;
  /** From the starting point, with `/`. The starting point's own is `'.'`. */
  readonly path: string;
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

/** What `keep` judges. A directory's times are from before anything in it was touched. */
export interface KeepEntry extends RmEntry {
  readonly size: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
}

/**
 * `true`: it stays, and is not entered. `false`: it goes, but a directory's entries are judged
 * first. `'self'`: it stays, but a directory's entries are judged.
 */
export type KeepVerdict = boolean | 'self';

/** The options of `rm`, less `recursive`. */
export interface EmptyDirOptions {
  /** A path that does not exist is no error. Default: `false`. */
  force?: boolean | undefined;
  /** How often to try again after `EBUSY`, `EMFILE`, `ENFILE`, `ENOTEMPTY` or `EPERM`. Default: 0. */
  maxRetries?: number | undefined;
  /** Milliseconds before the first retry. Each further one waits that much longer. Default: 100. */
  retryDelay?: number | undefined;
  /** The most threads that the call may use. Default: twice the cores, up to 8. */
  concurrency?: number | undefined;
  /** Stops the removal, which then fails with an `AbortError`. */
  signal?: AbortSignal | undefined;
  /**
   * Gets the totals so far, some ten times a second and once before the call settles. If it
   * throws, the removal stops and fails with that error.
   */
  onProgress?: ((progress: RmProgress) => void) | undefined;
  /**
   * Chooses what stays. Nothing goes without a verdict, and an entry that is replaced or written to
   * while its verdict is pending is judged again.
   */
  keep?: ((entry: KeepEntry) => KeepVerdict | PromiseLike<KeepVerdict>) | undefined;
  /** Change nothing. `onRemove` and `onProgress` say what would go. Default: `false`. */
  dryRun?: boolean | undefined;
  /** Told of each entry that this call removed, a directory after its contents. */
  onRemove?: ((entry: RmEntry) => void) | undefined;
  /** Told of each entry that could not be removed. The call still fails with the first. */
  onFailure?: ((error: NonNullable<Parameters<Callback>[0]>) => void) | undefined;
  /** Open up directories in the tree that their owner may not read, search or write. */
  makeWritable?: boolean | undefined;
}

/** The options of `fs.rm`, and more. */
export interface RmOptions extends EmptyDirOptions {
  /** Remove a directory and all that is in it. Default: `false`. */
  recursive?: boolean | undefined;
}

/** The options of `emptyDir` that a synchronous call can honour. */
export interface EmptyDirSyncOptions extends EmptyDirOptions {
  signal?: undefined;
  onProgress?: undefined;
  keep?: ((entry: KeepEntry) => KeepVerdict) | undefined;
}

/** The options of `rm` that a synchronous call can honour. */
export interface RmSyncOptions extends EmptyDirSyncOptions, Pick<RmOptions, 'recursive'> {}

/** Which guarantees come from the kernel, and which from this package's emulation. */
export interface Capabilities {
  funlinkat: 'native' | 'emulated';
  resolveBeneath: 'native' | 'emulated';
}
