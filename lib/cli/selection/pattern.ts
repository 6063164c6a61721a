// The syntax of --glob and --keep: braces, slashes and `**`. name-pattern.ts has what is between.
import { UsageError } from '../usage-error';
import { literalOf } from './name-pattern';

const MAX_ALTERNATIVES = 10_000;
const MAX_BRACES = 32;
const MAX_CHARACTERS = 4_000_000;

/** The patterns that its braces stand for, with their backslashes as they were. */
export function alternativesOf(pattern: string): string[] {
  if (!pattern.includes('{')) return [pattern];
  const { expand } = require('brace-expansion') as typeof import('brace-expansion');
  // The library would take some backslashes out, and cuts a long result short without a word.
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

export interface SplitGlob {
  /**
   * The names before the first wildcard, each with its slash. Without a wildcard, the whole path.
   */
  start: string;
  /** The rest, between its slashes. */
  parts: string[];
  /** It ends in a slash. */
  onlyDirectories: boolean;
}

/** For a glob whose braces have been expanded. */
export function splitGlob(glob: string): SplitGlob {
  const names = glob.split('/');
  const literals = names.map(literalOf);
  const wild = literals.indexOf(undefined);
  const onlyDirectories = names.at(-1) === '';
  if (wild < 0) return { start: literals.join('/'), parts: [], onlyDirectories };
  const start = [...literals.slice(0, wild), ''].join('/');
  return { start, parts: names.slice(wild).filter((name) => name !== ''), onlyDirectories };
}

/** Whether a `**` comes before the last name. */
export function matchesAtAnyDepth(parts: string[]): boolean {
  return parts.slice(0, -1).includes('**');
}

/** A final `**` is at least one name: `dir/**` is what is in `dir`, and not `dir` itself. */
export function endingInName(parts: string[]): string[] {
  return parts.at(-1) === '**' ? [...parts, '*'] : parts;
}

/** Without empty names and `.`. */
export function namesOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}
