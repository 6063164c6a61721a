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

/** Which guarantees come from the kernel, and which from this package's emulation. */
export interface Capabilities {
  funlinkat: 'native' | 'emulated';
  resolveBeneath: 'native' | 'emulated';
}
