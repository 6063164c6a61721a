// Detects mistyped command lines that would remove more than was meant. Each check returns the
// message for a usage error, or undefined. `base` is the directory that paths start from.
import { dirname } from 'node:path';
import { getOrInsert, memoize } from './collections';
import type { Argument } from './command';
import { joinPath, lstat, readDirectory } from './fs-cache';
import { expandGlobs } from './selection/glob-expander';
import { parseGlob } from './selection/pattern';

/** A token from `util.parseArgs`. */
interface Word {
  kind: string;
  name?: string;
  value?: string | undefined;
  inlineValue?: boolean | undefined;
}

/** Whether a shell could have sorted the names so. The order depends on the locale. */
function mayBeSorted(names: string[]): boolean {
  const letters = (name: string): string => name.replace(/[^\p{L}\p{N}]/gu, '');
  return names.slice(1).every((name, index) => {
    const before = names[index] ?? '';
    return (
      before < name ||
      before.localeCompare(name) < 0 ||
      letters(before).localeCompare(letters(name)) <= 0
    );
  });
}

/** The ends of a name that start with a dot, the shortest first: `.gz` and `.tar.gz`. */
function endingsOf(name: string): string[] {
  return [...name.matchAll(/\./g)].map(({ index }) => name.slice(index)).reverse();
}

/** What `*.md` and the like expand to in a directory, by the ending. */
const namesByEnding = memoize((directory: string) => {
  const byEnding = new Map<string, string[]>();
  for (const { name } of readDirectory(directory) ?? []) {
    if (name.startsWith('.')) continue;
    for (const ending of endingsOf(name)) getOrInsert(byEnding, ending, () => []).push(name);
  }
  return byEnding;
});

/** The pattern, such as `*.md`, whose expansion is exactly the first two or more of the words. */
function patternBehind(words: string[]): string | undefined {
  const [first = ''] = words;
  const prefix = first.slice(0, first.lastIndexOf('/') + 1);
  if (words.length < 2) return undefined;
  for (const ending of endingsOf(first.slice(prefix.length))) {
    const names = namesByEnding(dirname(first)).get(ending) ?? [];
    const given = new Set(words.slice(0, names.length));
    const isSame = names.length > 1 && names.every((name) => given.has(prefix + name));
    if (isSame && mayBeSorted([...given])) return `${prefix}*${ending}`;
  }
  return undefined;
}

/** `--keep *.md` without quotes keeps the first match, and names the others for removal. */
export function unquotedKeep(words: Word[]): string | undefined {
  for (const [index, word] of words.entries()) {
    if (word.kind !== 'option' || word.name !== 'keep' || word.inlineValue) continue;
    let end = index + 1;
    while (words[end]?.kind === 'positional') end++;
    const pattern = patternBehind(words.slice(index, end).map(({ value }) => value ?? ''));
    if (pattern !== undefined) {
      return `the shell seems to have expanded a pattern after --keep: quote it, as in --keep '${pattern}', or put -- before the paths`;
    }
  }
  return undefined;
}

/**
 * A CRLF after the `\` of a continued line leaves a carriage return as a word, and the flags on the
 * next line are lost. A space after the `\` becomes part of the flag. Either is then a missing
 * path, and so is a flag or a `!x` whose quotes have reached the command.
 */
export function damagedFlag(paths: Argument[], base: string): string | undefined {
  const suspect = paths.find(({ text, pattern }) => {
    if (!/^(\s+$|\s+[-!]|\s*\\\s*-|\s*['"]+(!|--))/.test(text)) return false;
    let isMissing = lstat(joinPath(base, text)) === undefined;
    if (pattern !== undefined) expandGlobs(base, parseGlob(pattern), () => (isMissing = false));
    return isMissing;
  });
  const advice = 'look for a stray space, backslash or quote, or for CRLF line ends in the script';
  return suspect && `'${suspect.text}' names no file, and looks like a damaged flag; ${advice}`;
}

/** Other tools take `!x` for an exception. Here it would be a missing path, and `x` be removed. */
export function negationWithoutGlob(paths: Argument[], base: string): string | undefined {
  const path = paths.find(({ text }) => text.startsWith('!') && !lstat(joinPath(base, text)))?.text;
  const advice = 'to leave something out, use --keep';
  return path && `there is no file '${path}'; ${advice} '${path.slice(1)}'`;
}

/** Some tools read the `!x` of `{*,!x}` as an exception. As in bash, `x` would be removed. */
export function negationInBraces(patterns: string[]): string | undefined {
  const suspect = patterns.find((pattern) => /(?<!\\)\{([^}]*,)?!(?!\()/.test(pattern));
  return suspect && `the ! in the braces of '${suspect}' leaves nothing out; use --keep`;
}

/**
 * A word processor makes `—dry-run` of `--dry-run`, which is then a missing path, and `‘x’` of
 * `'x'`, which keeps nothing. `flags` is a regular expression for a flag after its dashes.
 */
export function typography(paths: string[], keep: string[], flags: string, base: string) {
  const flag = new RegExp(`^(?!-)[\\p{Pd}−]+(${flags})`, 'u');
  const suspectIn = (words: string[], quoted: RegExp): string | undefined =>
    words.find((word) => (flag.test(word) || quoted.test(word)) && !lstat(joinPath(base, word)));
  const suspect = suspectIn(paths, /^[‘’‚“”„]!/) ?? suspectIn(keep, /^[‘’‚“”„]/);
  return suspect && `${suspect} has a typographic dash or quote, and names no file; type it again`;
}
