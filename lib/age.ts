// Decides whether an entry is old, for the `olderThan` option and for the command's --older-than.
import type { KeepVerdict } from './types';

export interface Times {
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;
}

export const AGE_SYNTAX = 'a number and s, min, h, d or w, as in 7d';

const SECONDS = new Map([
  ['s', 1],
  ['min', 60],
  ['h', 3600],
  ['d', 86_400],
  ['w', 604_800],
]);

/** The moment that lies `age` before now, in milliseconds. NaN if `age` is malformed. */
export function cutoffOf(age: string): number {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?)([a-z]+)$/.exec(age) ?? [];
  return Date.now() - Number(count) * (SECONDS.get(unit) ?? NaN) * 1000;
}

/**
 * Returns a verdict, as `keep` does. An entry from before `cutoff` is removed (`false`). A newer one
 * stays, but if it is a directory, each entry in it gets a verdict of its own (`'self'`).
 *
 * Unless one `time` is picked, the ctime must be old as well as the mtime. If the ctime alone is
 * new, the entry was just unpacked or moved in. The times of the entries in such a directory do not
 * show that, so it is kept whole (`true`).
 */
export function verdictByAge(entry: Times, cutoff: number, time?: keyof Times): KeepVerdict {
  if ((time ? entry[time] : entry.mtimeMs) >= cutoff) return 'self';
  return !time && entry.ctimeMs >= cutoff;
}

/**
 * The rule as a table, for the addon to look verdicts up in without a call to JavaScript. Its index
 * is 2 if the mtime is new, plus 1 if the ctime is.
 */
export const VERDICTS_BY_AGE = [0, 1, 2, 3].map((index) =>
  verdictByAge({ atimeMs: 0, birthtimeMs: 0, mtimeMs: index >> 1, ctimeMs: index & 1 }, 1),
);
