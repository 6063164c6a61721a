// Compiles the pattern for one path component, such as `*.@(js|map)`, in which `@(…)` is a group.
// minimatch's engine does the matching, and is handed only syntax that it reads as bash does. In
// doubt a glob matches less, and a --keep pattern more.
import { UsageError } from '../command';

const MAX_GROUPS = 8;

/** The file systems of macOS and Windows usually ignore case. */
const IGNORES_CASE = process.platform === 'darwin' || process.platform === 'win32';

/** An escaped character, a bracket class, the opening of a group, or any other character. */
const TOKEN = /\\.|\[(?:[!^]|(?![!^]))(?:\]|(?!\]))(?:\[:\w+:\]|\\.|[^\]\\])*\]|[?*+@!]\(|./gsu;
/** Within brackets: a named class, a character, or a range. */
const MEMBER = /\[:(\w+):\]|(\\.|.)(?:-(\\.|.))?/gsu;
const CLASSES =
  /^(alnum|alpha|ascii|blank|cntrl|digit|graph|lower|print|punct|space|upper|word|xdigit)$/;

export type NameTest = (name: string) => boolean;

/** The matching rules for one use of patterns: GLOB, SHELL or KEEP. */
export interface Dialect {
  /** Whether `**` matches a name that starts with a dot. */
  matchesDotfiles: boolean;
  /** The spelling in which a name is compared with the keys of a literal pattern. */
  keyOf(name: string): string;
  /** The keys of a literal pattern, or the test for one with wildcards. */
  compile(pattern: string): string[] | NameTest;
}

const OPEN_GROUP = 'has a group that is not closed within one name';

interface Token {
  kind: 'text' | 'star' | 'any' | 'class' | 'open' | 'or' | 'close';
  source: string;
}

interface Parsed {
  tokens: Token[];
  /** Why bash might read the pattern differently, as the end of an error message. */
  ambiguity: string | undefined;
}

export const unescape = (text: string): string => text.replace(/\\(.)/gsu, '$1');
const escape = (text: string): string => text.replace(/[\\[\]()|*?+@!^:.=-]/g, '\\$&');

function parse(pattern: string): Parsed {
  const parsed: Parsed = { tokens: [], ambiguity: undefined };
  const opened: Token[] = [];
  for (const source of pattern.match(TOKEN) ?? []) {
    const token: Token = { kind: 'text', source };
    parsed.tokens.push(token);
    if (source === '*' || source === '?') token.kind = source === '*' ? 'star' : 'any';
    else if (/^\[./su.test(source)) token.kind = 'class';
    else if (/^[?*+@!]\($/.test(source) || (source === '(' && opened.length > 0)) {
      opened.push(token);
    } else if (source === '|' && opened.length > 0 && opened.at(-1)?.source !== '(') {
      token.kind = 'or';
    } else if (source === '[' && opened.length > 0) {
      parsed.ambiguity = 'has an open [ within a group';
    }
    const opening = source === ')' ? opened.pop() : undefined;
    if (opening && opening.source !== '(') [opening.kind, token.kind] = ['open', 'close'];
  }
  if (opened.length > 0) parsed.ambiguity = OPEN_GROUP;
  if (parsed.tokens.filter(({ kind }) => kind === 'open').length > MAX_GROUPS) {
    const limit = `${MAX_GROUPS} groups in one name`;
    throw new UsageError(`'${pattern.slice(0, 60)}' is too large: the limit is ${limit}`);
  }
  return parsed;
}

/** The class with every member escaped, and without reversed ranges, which match nothing. */
function plainClass(source: string): string {
  const [, negation = '', body = ''] = /^\[([!^]?)(.*)\]$/su.exec(source) ?? [];
  const members = [...body.matchAll(MEMBER)].map(([whole, name, from = '', to = from]) => {
    if (name !== undefined) return CLASSES.test(name) ? whole : '';
    const [low, high] = [unescape(from), unescape(to)];
    const isReversed = (low.codePointAt(0) ?? 0) > (high.codePointAt(0) ?? 0);
    return isReversed ? '' : `${escape(low)}-${escape(high)}`;
  });
  // The NUL keeps the class from being empty, and matches nothing, since no name has one.
  return `[${negation}\0${members.join('')}]`;
}

interface CompileOptions {
  nocase: boolean;
  classOf: typeof plainClass;
}

function compile(tokens: Token[], { nocase, classOf }: CompileOptions): NameTest {
  // A lone `*` is the commonest pattern, and this saves loading the engine for it.
  if (tokens.length === 1 && tokens[0]?.kind === 'star') return () => true;
  const { Matcher } =
    require('@isaacs/nonrecursive-glob-match') as typeof import('@isaacs/nonrecursive-glob-match');
  const parts = tokens.map(({ kind, source }) => {
    if (kind === 'class') return classOf(source);
    return kind === 'text' ? escape(unescape(source)) : source;
  });
  const matcher = new Matcher(parts.join(''), { dot: true, nocase });
  return (name) => matcher.testUnchecked(name);
}

/** The only name that the pattern matches, or undefined if the pattern has a wildcard. */
export function literalOf(pattern: string): string | undefined {
  if (!/[*?[(]/.test(pattern)) return unescape(pattern);
  const { tokens, ambiguity } = parse(pattern);
  const isText = tokens.every(({ kind, source }) => kind === 'text' && !/^[*?]/.test(source));
  return isText && ambiguity === undefined ? unescape(pattern) : undefined;
}

export function hasOpenGroup(pattern: string): boolean {
  return pattern.includes('(') && parse(pattern).ambiguity === OPEN_GROUP;
}

/** bash mishandles a `*` before a group that can match nothing, as in `*!(a)`. */
function hasStarBeforeOptional(tokens: Token[]): boolean {
  // The pattern is reduced to `x` for a character, its wildcards, and `<@…|…)` for a group.
  const shape = tokens
    .map(({ kind, source }) =>
      kind === 'text' || kind === 'class' ? 'x' : kind === 'open' ? `<${source[0] ?? ''}` : source,
    )
    .join('');
  // Groups are replaced from the inside out: by `o` for `?(…)` and `*(…)`, by `n` for any other
  // that can match nothing, and by `x` for the rest.
  for (let rest = shape, before = ''; rest !== before;) {
    if (/\*[?*o)|]*[!n]/.test(rest.replaceAll('<!', 'n').replace(/<./g, ''))) return true;
    before = rest;
    rest = rest.replace(/<(.)([^<)]*)\)/g, (_, type: string, body: string) => {
      const mayBeEmpty = body.split('|').some((one) => !/[x?]/.test(one));
      return type === '!' ? 'n' : type === '?' || type === '*' ? 'o' : mayBeEmpty ? 'n' : 'x';
    });
  }
  return false;
}

/** Whether brackets hold a `[:`, `[.` or `[=` that is not a well-formed, known named class. */
function hasUnknownClass({ kind, source }: Token): boolean {
  if (kind !== 'class') return false;
  const dropKnown = (all: string, name?: string) => (!name || CLASSES.test(name) ? '' : all);
  return /\[[:.=]/.test(source.slice(1).replace(/\\.|(?<!-)\[:(\w+):\](?!-[^\]])/gsu, dropKnown));
}

function ambiguityOf(pattern: string, { tokens, ambiguity }: Parsed): string | undefined {
  if (tokens.some(hasUnknownClass)) return 'has a [: [. or [= that is no known class';
  if (/(?<!\\)(\\\\)*\\$/.test(pattern)) return 'ends in a backslash';
  const hasInnerStar = tokens.slice(0, -1).some(({ kind }) => kind === 'star');
  if (!hasInnerStar || !hasStarBeforeOptional(tokens)) return ambiguity;
  return ambiguity ?? 'has a * before a group that can match nothing';
}

/**
 * A quick test that every match passes: the name has each run of plain text, and without a `*` the
 * right length. With hundreds of patterns, it saves the engine nearly all its work.
 */
function quickTest(tokens: Token[]): NameTest {
  if (tokens.some(({ kind }) => kind === 'open')) return () => true;
  const texts = tokens.map(({ kind, source }) => (kind === 'text' ? unescape(source) : '/'));
  const runs = texts.join('').split('/');
  const hasStar = tokens.some(({ kind }) => kind === 'star');
  // A wildcard matches one character, which is one or two UTF-16 code units.
  const longest = hasStar ? Infinity : texts.join('').length + runs.length - 1;
  return (name) => name.length <= longest && runs.every((run) => name.includes(run));
}

/** Where it is not certain whether bash would match a name, the test returns `ifUncertain`. */
export function globTest(pattern: string, ifUncertain = false): NameTest {
  const literal = literalOf(pattern);
  if (literal !== undefined) return (name) => name === literal && !name.includes('\ufffd');
  const parsed = parse(pattern);
  const ambiguity = ambiguityOf(pattern, parsed);
  if (ambiguity !== undefined) {
    throw new UsageError(`'${pattern}' ${ambiguity}, and cannot be matched safely`);
  }

  const test = compile(parsed.tokens, { nocase: false, classOf: plainClass });
  // bash may also match a name's leading dot with a dot that is in a group, or follows a group.
  const matchesDotfiles = (ifUncertain ? /(^|[(|)])\\?\./ : /^\\?\./).test(pattern);
  // In a name that is not UTF-8, U+FFFD stands for an unknown number of bytes, so characters cannot
  // be counted. And which non-ASCII characters a named class holds depends on the locale.
  const countsBytes = parsed.tokens.some(
    ({ kind, source }) => kind === 'any' || kind === 'class' || source === '\ufffd',
  );
  const uncertain = pattern.includes('[:')
    ? /[ªº]|[^\p{ASCII}\p{Ll}\p{Lu}\p{Lo}]/u
    : countsBytes
      ? /\ufffd/
      : undefined;
  const mayMatch = ifUncertain ? () => true : quickTest(parsed.tokens);
  return (name) =>
    mayMatch(name) &&
    (matchesDotfiles || !name.startsWith('.')) &&
    (uncertain?.test(name) ? ifUncertain : test(name));
}

/** Normalizes the Unicode form, and case where it is ignored, so that names can be compared. */
export function fold(text: string): string {
  const composed = /^\p{ASCII}*$/u.test(text) ? text : text.normalize('NFC');
  return IGNORES_CASE ? composed.toLowerCase() : composed;
}

/** A --keep pattern also matches dotfiles, either Unicode form, itself, and brackets as text. */
function keepTest(pattern: string): string[] | NameTest {
  const texts = [...new Set([fold(pattern), fold(unescape(pattern))])];
  if (literalOf(pattern) !== undefined) return texts;
  const orText = (source: string): string => `@(${plainClass(source)}|${escape(source)})`;
  const tests = ['NFC', 'NFD'].flatMap((form) => {
    const { tokens } = parse(pattern.normalize(form));
    // Within `!(…)` the wider reading of a class would match less.
    return (pattern.includes('[') ? [plainClass, orText] : [plainClass]).map((classOf) => {
      const test = compile(tokens, { nocase: IGNORES_CASE, classOf });
      return (name: string) => test(name.normalize(form));
    });
  });
  // U+FFFD stands for one to three bytes, and to a shell each is a character.
  const widths = (name: string): string[] =>
    name.includes('\ufffd')
      ? [1, 2, 3].map((count) => name.replaceAll('\ufffd', '\ufffd'.repeat(count)))
      : [name];
  return (name) =>
    widths(name).some((one) => tests.some((test) => test(one))) || texts.includes(fold(name));
}

function globDialect({ ifUncertain }: { ifUncertain: boolean }): Dialect {
  return {
    matchesDotfiles: false,
    keyOf: (name) => name,
    compile(pattern) {
      const literal = literalOf(pattern);
      return literal === undefined || literal.includes('\ufffd')
        ? globTest(pattern, ifUncertain)
        : [literal];
    },
  };
}

/** The dialect that selects what is removed. It matches no name that bash would not. */
export const GLOB = globDialect({ ifUncertain: false });

/** The dialect that finds where --keep paths start. It matches every name that bash would. */
export const SHELL = globDialect({ ifUncertain: true });

export const KEEP: Dialect = { matchesDotfiles: true, keyOf: fold, compile: keepTest };
