// Parses the patterns of --glob and --keep down to their path components: braces, slashes and
// `**`. The wildcards within one component are left to name-pattern.ts.
import { UsageError } from '../command';
import { literalOf } from './name-pattern';

const MAX_ALTERNATIVES = 10_000;
const MAX_BRACES = 32;
const MAX_CHARACTERS = 4_000_000;

/** Expands the braces in a pattern, and leaves its backslashes as they were. */
export function alternativesOf(pattern: string): string[] {
  if (!pattern.includes('{')) return [pattern];
  const { expand } = require('brace-expansion') as typeof import('brace-expansion');
  // brace-expansion drops some backslashes, so escapes are hidden from it. It also truncates a long
  // result silently, so its limits are set above those that are checked here.
  const hidden = pattern.replace(/\\(.)/gsu, (_, one: string) => `\0${one.codePointAt(0) ?? 0}\0`);
  const limits = { max: MAX_ALTERNATIVES + 1, maxLength: 2 * MAX_CHARACTERS };
  const all = hidden.split('{').length - 1 > MAX_BRACES ? undefined : expand(hidden, limits);
  if (!all || all.length > MAX_ALTERNATIVES || all.join('').length > MAX_CHARACTERS) {
    const limit = `${MAX_BRACES} pairs of braces that stand for ${MAX_ALTERNATIVES} patterns`;
    throw new UsageError(`'${pattern.slice(0, 60)}' is too large: the limit is ${limit}`);
  }
  const reveal = (_: string, code: string): string => `\\${String.fromCodePoint(Number(code))}`;
  return all.filter((one) => one !== '').map((one) => one.replace(/\0(\d+)\0/g, reveal));
}

/** One alternative of a glob's braces, split at the first component that has a wildcard. */
export interface Glob {
  text: string;
  /** The components before that one, each with its slash. Without a wildcard, the whole path. */
  start: string;
  /** The components from that one on. */
  parts: string[];
  /** The directories in `start` that come from the first brace on. */
  braced: string[];
  /** The glob ends in a slash. */
  onlyDirectories: boolean;
  /** The glob has a `**` before its last component. */
  atAnyDepth: boolean;
}

export function parseGlob(pattern: string): Glob[] {
  const written = pattern.split('/');
  return alternativesOf(pattern).map((text) => {
    const names = text.split('/');
    const literals = names.map(literalOf);
    const wild = literals.indexOf(undefined);
    const start = (wild < 0 ? literals : [...literals.slice(0, wild), '']).join('/');
    const parts = wild < 0 ? [] : names.slice(wild).filter((name) => name !== '');
    const brace = names.findIndex((name, index) => name !== written[index]);
    const braced = brace < 0 ? [] : namesOf(start.split('/').slice(brace, -1).join('/'));
    const atAnyDepth = parts.slice(0, -1).includes('**');
    return { text, start, parts, braced, onlyDirectories: names.at(-1) === '', atAnyDepth };
  });
}

/** A final `**` is at least one name: `dir/**` is what is in `dir`, and not `dir` itself. */
export function endingInName(parts: string[]): string[] {
  return parts.at(-1) === '**' ? [...parts, '*'] : parts;
}

/** The components of a path, without empty ones and `.`. */
export function namesOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}
