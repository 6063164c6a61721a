// cmd.exe leaves single quotes in place and expands nothing. This makes up for both, so that a
// package script does on Windows what it does under sh.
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

/** With `/` alone, and without `\\?\` or a drive's own working directory. Nothing is an escape. */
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

/** What sh would expand: `*` and `?`, which no name can hold here. Nothing else is special. */
export function wildcardsIn(path: string): string | undefined {
  const pattern = asPattern(path).replaceAll('\\', '');
  return /[*?]/.test(pattern) ? escape(pattern).replace(/\*+/g, '*') : undefined;
}
