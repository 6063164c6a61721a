// Parses and checks the command line, and holds the text of --help.
import { parseArgs } from 'node:util';
import { AGE_SYNTAX, ageLimitOf, TIMES, type AgeLimit } from '../base/age';
import { asPattern, splitQuote, unquote, wildcardsIn } from './cmd-exe';
import { mayBeInvalidUtf8, UsageError, type Command } from './command';
import * as mistakes from './mistakes';

export const HELP = `Usage: unlinkat [options] [--] path...

  unlinkat -rf build                       remove a tree, if it is there
  unlinkat --empty --keep .gitkeep build   empty a folder, but for one name
  unlinkat -f --glob 'dist/**/*.map'       remove what a pattern matches
  unlinkat --empty --older-than 7d logs    remove what is a week old

  -r, -R, --recursive  remove directories and their contents
  -d, --dir            remove empty directories
  -f, --force          a missing path is no error
  -g, --glob           the paths are patterns, and '!x' means --keep x
  -n, --dry-run        only print what would go; -v, --verbose prints what goes
  --empty              remove what is in each directory, but not the directory
  --keep PATTERN       leave what matches, and all below it; may be repeated
  --older-than AGE     leave what is newer, as in 90s, 30min, 12h, 7d or 2w
  --time WHICH         take the age from mtime, atime, ctime or birth alone
  --root DIR           the paths are relative to DIR, and cannot leave it
  --skip-locked        leave what a live process has locked with flock
  --make-writable      chmod read-only directories as needed
  --max-retries N      try again after EBUSY, ENOTEMPTY and the like
Quote patterns. Exit status: 0, 1 if anything failed, 2 for wrong usage.`;

const flag = { type: 'boolean', default: false } as const;

const OPTIONS = {
  recursive: { ...flag, short: 'r' },
  R: { ...flag, short: 'R' },
  force: { ...flag, short: 'f' },
  empty: flag,
  keep: { type: 'string', multiple: true },
  glob: { ...flag, short: 'g' },
  dir: { ...flag, short: 'd' },
  'older-than': { type: 'string', multiple: true },
  time: { type: 'string', multiple: true },
  // The command always behaves as these two flags of GNU rm ask, so they are accepted and ignored.
  'one-file-system': flag,
  'preserve-root': flag,
  root: { type: 'string', multiple: true },
  'make-writable': flag,
  'skip-locked': flag,
  'dry-run': { ...flag, short: 'n' },
  verbose: { ...flag, short: 'v' },
  'max-retries': { type: 'string', default: '0' },
  help: { ...flag, short: 'h' },
  version: flag,
} as const;

const LETTERS = Object.values(OPTIONS).flatMap((option) => ('short' in option ? option.short : []));
const ANY_FLAG = `[${LETTERS.join('')}]+$|(${Object.keys(OPTIONS).join('|')})(=|$)`;

function parse(args: string[]) {
  // parseArgs takes quadratic time, so it does not get the paths after the last flag and its value.
  const end = args.findLastIndex((word) => word.startsWith('-')) + 2;
  const paths = args.slice(end);
  try {
    const config = { args: args.slice(0, end), options: OPTIONS, allowPositionals: true } as const;
    const { values, positionals, tokens } = parseArgs({ ...config, tokens: true });
    // Only the check for an unquoted --keep needs the tokens.
    const words = values.keep
      ? [...tokens, ...paths.map((value) => ({ kind: 'positional', value }))]
      : [];
    return { values, positionals: positionals.concat(paths), tokens: words };
  } catch (error) {
    // The first sentence of Node's message names the flag.
    throw new UsageError((error as Error).message.split(/\.\s/)[0]);
  }
}

function refuse(problem: string | undefined): void {
  if (problem !== undefined) throw new UsageError(problem);
}

function single(values: string[] | undefined, flag: string): string | undefined {
  if (values && values.length > 1) refuse(`--${flag} is given twice`);
  return values?.[0];
}

function readAge(age: string | undefined, which: string | undefined): AgeLimit | undefined {
  const time = TIMES.get(which);
  if (which !== undefined && !time) refuse('--time takes mtime, atime, ctime or birth');
  if (which !== undefined && age === undefined) refuse('--time needs --older-than');
  if (age === undefined) return undefined;
  const limit = ageLimitOf(age, time);
  if (Number.isNaN(limit.cutoff)) refuse(`--older-than takes ${AGE_SYNTAX}`);
  return limit;
}

/** `!x` is an exception, but `!(x)` is bash's pattern for "all but x". */
function isNegated(path: string): boolean {
  return path.startsWith('!') && !path.startsWith('!(');
}

/** A path that starts in the usual way is no damaged flag or `!x`, and needs no slower checks. */
function startsOddly(path: string): boolean {
  return !/^[\w./]/.test(path);
}

/** Throws a UsageError if the command line is wrong, or looks mistyped. */
export function readCommand(args: string[]): Command | 'help' | 'version' {
  const isCmd = process.platform === 'win32';
  if (isCmd) refuse(splitQuote(args));
  const words = isCmd ? args.map(unquote) : args;
  const quoted = new Set(isCmd ? words.filter((word, index) => word !== args[index]) : []);
  const { values, positionals, tokens } = parse(words);
  if (values.help || values.version) return values.help ? 'help' : 'version';
  const { glob, keep = [] } = values;
  if (keep.some((pattern) => /^[\s'"]*!/.test(pattern))) refuse('--keep takes no negated pattern');
  // As in del-cli, `!x` beside another pattern means `--keep x`.
  const exceptions = glob && !positionals.every(isNegated) ? positionals.filter(isNegated) : [];
  const paths = exceptions.length > 0 ? positionals.filter((one) => !isNegated(one)) : positionals;
  const patternOf = (text: string): string => (isCmd ? asPattern(text) : text);
  const expansionOf = (text: string) =>
    isCmd && !quoted.has(text) ? wildcardsIn(text) : undefined;
  // The positionals from this index on come after `--`.
  const firstLiteral =
    positionals.length - (args.includes('--') ? args.length - args.indexOf('--') - 1 : 0);
  const firstVerbatim = values.root && !glob ? firstLiteral : Infinity;
  const command: Command = {
    olderThan: readAge(single(values['older-than'], 'older-than'), single(values.time, 'time')),
    arguments: paths.map((text, index) => ({
      text,
      pattern: glob ? patternOf(text) : expansionOf(text),
      isVerbatim: index >= firstVerbatim,
    })),
    keep: [...keep, ...exceptions.map((path) => path.slice(1))].map(patternOf),
    root: single(values.root, 'root'),
    recursive: values.recursive || values.R,
    directories: values.dir,
    force: values.force,
    empty: values.empty,
    makeWritable: values['make-writable'],
    skipLocked: values['skip-locked'],
    dryRun: values['dry-run'],
    verbose: values.verbose,
    maxRetries: /^\d+$/.test(values['max-retries']) ? Number(values['max-retries']) : NaN,
  };
  const { root: base = '.', force, maxRetries } = command;
  if (paths.length === 0 && !force) refuse('no path is given');
  if (paths.includes('') || base === '') refuse('an argument is empty; is a variable unset?');
  if (mayBeInvalidUtf8(base)) refuse('the name after --root is not UTF-8');
  if (command.keep.includes('')) refuse('a pattern after --keep is empty');
  if (!(maxRetries < 2 ** 32)) refuse('--max-retries takes a whole number');

  refuse(mistakes.unquotedKeep(tokens));
  const odd = positionals.filter((path, at) => at < firstLiteral && startsOddly(path));
  refuse(mistakes.typography(odd, keep, ANY_FLAG, base));
  const suspects = command.arguments.filter((one) => !one.isVerbatim && startsOddly(one.text));
  refuse(mistakes.damagedFlag(suspects, base));
  if (glob) refuse(mistakes.negationInBraces(paths));
  else if (paths.length > 1) refuse(mistakes.negationWithoutGlob(suspects, base));
  return command;
}
