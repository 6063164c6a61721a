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

/** The options of `fs.rm`, and three more. */
export interface RmOptions {
  /** Remove a directory and all that is in it. Default: `false`. */
  recursive?: boolean | undefined;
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
}

/** The options of `rm` that a synchronous call can honour. */
export interface RmSyncOptions extends RmOptions {
  signal?: undefined;
  onProgress?: undefined;
}

/** Which guarantees come from the kernel, and which from this package's emulation. */
export interface Capabilities {
  funlinkat: 'native' | 'emulated';
  resolveBeneath: 'native' | 'emulated';
}
