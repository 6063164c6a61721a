/**
 * A private option of `rm` and `emptyDir`, for the command. It declares that `keep` looks only at
 * an entry's name, path and type. A file then needs no lstat, and goes even if it is written to
 * after its verdict. It is a `Symbol.for`, since the command is bundled apart from the library.
 */
export const KEEP_BY_NAME: unique symbol = Symbol.for('unlinkat.keepByName');
