// Makes a package script do on Windows what it does under sh. Unlike sh, cmd.exe leaves single
// quotes in the arguments, and expands no wildcards.
import { resolve } from 'node:path';
import { locationOf, lstat } from './fs-cache';

/** Takes the quotes off `'x'` and `--flag='x'`, unless a file has the name with the quotes. */
export function unquote(word: string): string {
  const [, flag = '', inner] = /^(--[\w-]+=)?'(.*)'$/s.exec(word) ?? [];
  return inner === undefined || lstat(word) ? word : flag + inner;
}

/** The error for an `'a b'` that cmd.exe has split in two. Half a pattern would keep nothing. */
export function splitQuote(words: string[]): string | undefined {
  const half = words.find((word) => /^(--[\w-]+=)?'[^']*$/.test(word) && !lstat(word));
  return half && `${half} has no closing quote; under cmd.exe only double quotes hold a space`;
}

/**
 * Turns a Windows path into a pattern: every backslash becomes a slash, so none is an escape, a
 * `\\?\` prefix is dropped, and `C:x` is resolved against the working directory of that drive.
 */
export function asPattern(text: string): string {
  const slashed = text
    .replaceAll('\\', '/')
    .replace(/^\/\/[?.]\/UNC\//i, '//')
    .replace(/^\/\/[?.]\/(?=[a-z]:\/)/i, '');
  const [, drive, rest = ''] = /^([a-z]:)([^/].*)$/is.exec(slashed) ?? [];
  return drive === undefined ? slashed : `${escape(locationOf(resolve(drive)))}/${rest}`;
}

function escape(text: string): string {
  return text.replace(/[[\]{}()]/g, '\\$&');
}

/** The glob for an unquoted path with `*` or `?`. No Windows name has those, unlike `[` or `{`. */
export function wildcardsIn(path: string): string | undefined {
  const pattern = asPattern(path).replaceAll('\\', '');
  return /[*?]/.test(pattern) ? escape(pattern).replace(/\*+/g, '*') : undefined;
}
