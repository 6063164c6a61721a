// The syntax of --glob and --keep: braces, slashes and `**`. name-pattern.ts has what is between.
import { UsageError } from '../usage';

const MOST_ALTERNATIVES = 10_000;
const MOST_BRACES = 32;
const MOST_CHARACTERS = 4_000_000;

export const GLOBSTAR = Symbol('**');

export type Test = ((name: string) => boolean) | typeof GLOBSTAR;

/** A place in a pattern: what the next name must be, or at its end what a match means. */
export type Position<End> = { test: Test; next: Position<End> } | { end: End };

/** The patterns that its braces stand for, with their backslashes as they were. */
export function alternativesOf(pattern: string): string[] {
  if (!pattern.includes('{')) return [pattern];
  const { expand } = require('brace-expansion') as typeof import('brace-expansion');
  // The library would take some backslashes out, and cuts a long result short without a word.
  const hidden = pattern.replace(/\\(.)/gsu, (_, one: string) => `\0${one.codePointAt(0) ?? 0}\0`);
  const limits = { max: MOST_ALTERNATIVES + 1, maxLength: 2 * MOST_CHARACTERS };
  const all = hidden.split('{').length - 1 > MOST_BRACES ? undefined : expand(hidden, limits);
  if (!all || all.length > MOST_ALTERNATIVES || all.join('').length > MOST_CHARACTERS) {
    const limit = `${MOST_BRACES} pairs of braces that stand for ${MOST_ALTERNATIVES} patterns`;
    throw new UsageError(`'${pattern.slice(0, 60)}' is too large: the limit is ${limit}`);
  }
  const reveal = (_: string, code: string): string => `\\${String.fromCodePoint(Number(code))}`;
  return all.filter((one) => one !== '').map((one) => one.replace(/\0(\d+)\0/g, reveal));
}

/** The positions before each test, and last the end. */
export function chain<End>(tests: Test[], end: End): Position<End>[] {
  const positions: Position<End>[] = [{ end }];
  for (const test of tests.toReversed()) {
    positions.unshift({ test, next: positions[0] as Position<End> });
  }
  return positions;
}

/** Adds the position, and those that `**` lets a match skip to. */
export function include<End>(positions: Set<Position<End>>, position: Position<End>): void {
  positions.add(position);
  if ('test' in position && position.test === GLOBSTAR) include(positions, position.next);
}

/**
 * Where the patterns stand after one more name. `**` passes a hidden one only if it `seesHidden`.
 */
export function advance<End>(
  positions: Iterable<Position<End>>,
  name: string,
  seesHidden: boolean,
): Set<Position<End>> {
  const after = new Set<Position<End>>();
  for (const position of positions) {
    if ('end' in position) continue;
    if (position.test !== GLOBSTAR) {
      if (position.test(name)) include(after, position.next);
    } else if (seesHidden || !name.startsWith('.')) {
      include(after, position);
    }
  }
  return after;
}

/** Without empty names and `.`. */
export function namesOf(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}

/** The ends of the patterns that this name completes, unless their last part is `**`. */
export function endsAt<End>(positions: Iterable<Position<End>>, name: string): End[] {
  const ends: End[] = [];
  for (const position of positions) {
    if (!('test' in position) || position.test === GLOBSTAR || !('end' in position.next)) continue;
    if (position.test(name)) ends.push(position.next.end);
  }
  return ends;
}
