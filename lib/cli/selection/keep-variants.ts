// Lists what a --keep pattern may have been before it was damaged on its way to the command: by a
// script with CRLF line ends, a variable that holds a list, or one pair of quotes too many. The
// command keeps what any of these variants matches.
import { homedir } from 'node:os';
import { UsageError } from '../command';
import { hasOpenGroup } from './name-pattern';
import { alternativesOf } from './pattern';

/** Splits into lines. If the text was a `!pattern`, its later lines may each start with `!` too. */
function lines(text: string, lineEnd: string): string[] {
  const all = text.split(lineEnd);
  return all.length === 1 ? all : all.flatMap((line) => [line, line.replace(/^\s*!(?!\()/, '')]);
}

/** Drops the white space at both ends of each alternative between `open` and `close`. */
function trimAlternatives(text: string, [open, separator, close]: string): string {
  const tokens = text.match(/\\.|\s+|./gs) ?? [];
  let depth = 0;
  const kept = tokens.filter((token, at) => {
    if (token === open) depth++;
    if (token === close && depth > 0) depth--;
    const isFirst = [open, separator].includes(tokens[at - 1]);
    const isLast = [separator, close].includes(tokens[at + 1]);
    return !(depth > 0 && (isFirst || isLast) && token.trim() === '');
  });
  return kept.join('');
}

function expandHome(text: string): string {
  if (!/^~(\/|$)/.test(text)) return text;
  const home = process.platform === 'win32' ? homedir().replaceAll('\\', '/') : homedir();
  return home.replace(/[\\*?[\]{}()]/g, '\\$&') + text.slice(1);
}

/** Makes `@(a|b)` of `(a|b)`. Parentheses without a bar are common in names, and stay text. */
function markGroups(text: string): string {
  const tokens = text.match(/\\.|[?*+@!]\(|./gs) ?? ([] as string[]);
  const opened: number[] = [];
  for (const [at, token] of tokens.entries()) {
    const innermost = opened.at(-1) ?? -1;
    if (/^[?*+@!]?\($/.test(token)) opened.push(at);
    else if (token === ')') opened.pop();
    else if (token === '|' && tokens[innermost] === '(') tokens[innermost] = '@(';
  }
  return tokens.join('');
}

/** A repair that does not apply returns the text unchanged. */
const REPAIRS: ((text: string) => string | string[])[] = [
  (text) => lines(text, '\n'),
  (text) => lines(text, '\r'),
  (text) => text.trim(),
  (text) => text.replace(/^(['"])(.*)\1$/s, '$2'),
  (text) => trimAlternatives(text, '{,}'),
  (text) => trimAlternatives(text, '(|)'),
  alternativesOf,
  // bash leaves braces without a comma as they are, but `*.{md}` was meant as `*.md`.
  (text) => text.replace(/(?<!\\)\{([^{},]+)\}/g, '$1'),
  expandHome,
  markGroups,
];

/** The text as given, and all that the repairs make of it in any combination. */
export function variantsOf(pattern: string): string[] {
  const variants = new Set([pattern]);
  // Whether some variant that needs no more repair is not empty.
  let isAnythingLeft = false;
  // A Set's iterator also visits the variants that are added during the loop.
  for (const text of variants) {
    const repaired = REPAIRS.flatMap((repair) => repair(text));
    for (const one of repaired) variants.add(one);
    const isFinal = repaired.length === REPAIRS.length && repaired.every((one) => one === text);
    isAnythingLeft ||= isFinal && text !== '';
    if (isFinal && text.split('/').some(hasOpenGroup)) {
      throw new UsageError(`'${pattern}' has a group that is not closed within one name`);
    }
  }
  if (!isAnythingLeft) throw new UsageError(`the pattern '${pattern}' after --keep is empty`);
  return [...variants].filter((text) => text !== '');
}
