// The command line.
import { parseArgs } from 'node:util';
import { AGE_SYNTAX, cutoffOf, type Times } from '../age';
import { asPattern, splitQuote, unquote, wildcardsIn } from './cmd-exe';
import { joinPath } from './fs-cache';
import {
  damagedFlag,
  isNegated,
  negationInBraces,
  negationWithoutGlob,
  startsOddly,
  typography,
  unquotedKeep,
} from './mistakes';
import { UsageError } from './usage-error';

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
  --make-writable      open up read-only directories
  --max-retries N      try again after EBUSY, ENOTEMPTY and the like
Quote patterns. Exit status: 0, 1 if anything failed, 2 for wrong usage.`;

export interface Argument {
  text: string;
  /** If it is to be matched, and not taken as it is. */
  pattern: string | undefined;
  /** It follows `--root` and `--`, so it may be a stranger's, and no slip is suspected in it. */
  isVerbatim: boolean;
}

export interface Command {
  arguments: Argument[];
  recursive: boolean;
  directories: boolean;
  force: boolean;
  empty: boolean;
  keep: string[];
  /** The moment, in milliseconds, from which on an entry is new. */
  olderThan: number | undefined;
  time: keyof Times | undefined;
  root: string | undefined;
  makeWritable: boolean;
  skipLocked: boolean;
  dryRun: boolean;
  verbose: boolean;
  maxRetries: number;
}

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
  // These two of rm's are what it always does.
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

const TIMES = new Map<string, keyof Times>([
  ['mtime', 'mtimeMs'],
  ['atime', 'atimeMs'],
  ['ctime', 'ctimeMs'],
  ['birth', 'birthtimeMs'],
]);

/** Node has replaced bytes that are not UTF-8, and the result may name another file. */
export function mayBeInvalidUtf8(argument: string): boolean {
  return argument.includes('\ufffd');
}

function parse(args: string[]) {
  // The parser takes quadratic time, so it is spared the paths after the last flag and its value.
  const end = args.findLastIndex((word) => word.startsWith('-')) + 2;
  const [head, paths] = [args.slice(0, end), args.slice(end)];
  try {
    const { values, positionals, tokens } = parseArgs({
      args: head,
      options: OPTIONS,
      allowPositionals: true,
      tokens: true,
    });
    const words = values.keep
      ? [...tokens, ...paths.map((value) => ({ kind: 'positional', value }))]
      : [];
    return { values, positionals: positionals.concat(paths), tokens: words };
  } catch (error) {
    // Its first sentence names the flag.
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

function readAge(
  age: string | undefined,
  which: string | undefined,
): Pick<Command, 'olderThan' | 'time'> {
  const time = TIMES.get(which ?? '');
  if (which !== undefined && !time) refuse('--time takes mtime, atime, ctime or birth');
  if (which !== undefined && age === undefined) refuse('--time needs --older-than');
  if (age === undefined) return { olderThan: undefined, time };
  const olderThan = cutoffOf(age);
  if (Number.isNaN(olderThan)) refuse(`--older-than takes ${AGE_SYNTAX}`);
  return { olderThan, time };
}

function problemOf(
  paths: string[],
  { force, keep, root, maxRetries }: Command,
): string | undefined {
  if (paths.length === 0 && !force) return 'no path is given';
  if ([...paths, root].includes('')) return 'an argument is empty; is a variable unset?';
  if (root !== undefined && mayBeInvalidUtf8(root)) return 'the name after --root is not UTF-8';
  if (keep.includes('')) return 'a pattern after --keep is empty';
  if (!(maxRetries < 2 ** 32)) return '--max-retries takes a whole number';
  return undefined;
}

/** 'help' and 'version' ask for no removal. */
export function readCommand(args: string[]): Command | 'help' | 'version' {
  const isCmd = process.platform === 'win32';
  if (isCmd) refuse(splitQuote(args));
  const words = isCmd ? args.map(unquote) : [];
  const quoted = new Set(words.filter(({ wasQuoted }) => wasQuoted).map(({ text }) => text));
  const { values, positionals, tokens } = parse(isCmd ? words.map(({ text }) => text) : args);
  if (values.help || values.version) return values.help ? 'help' : 'version';
  const { glob, keep = [] } = values;
  if (keep.some((pattern) => /^[\s'"]*!/.test(pattern))) refuse('--keep takes no negated pattern');
  // As in del-cli, `!x` beside another pattern spares x.
  const isException = glob && !positionals.every(isNegated) ? isNegated : () => false;
  const paths = positionals.filter((path) => !isException(path));
  const patternOf = (text: string): string => (isCmd ? asPattern(text) : text);
  const expansionOf = (text: string) =>
    isCmd && !quoted.has(text) ? wildcardsIn(text) : undefined;
  // The positionals from this one on come after `--`.
  const firstLiteral =
    positionals.length - (args.includes('--') ? args.length - args.indexOf('--') - 1 : 0);
  const firstVerbatim = values.root && !glob ? firstLiteral : Infinity;
  const command: Command = {
    ...readAge(single(values['older-than'], 'older-than'), single(values.time, 'time')),
    arguments: paths.map((text, index) => ({
      text,
      pattern: glob ? patternOf(text) : expansionOf(text),
      isVerbatim: index >= firstVerbatim,
    })),
    keep: [...keep, ...positionals.filter(isException).map((path) => path.slice(1))].map(patternOf),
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
  refuse(problemOf(paths, command));
  refuse(unquotedKeep(tokens));
  const pathOf = (path: string): string => joinPath(command.root ?? '.', path);
  const typed = { paths: positionals.slice(0, firstLiteral).filter(startsOddly), keep };
  refuse(typography(typed, Object.keys(OPTIONS), LETTERS.join(''), pathOf));
  const suspects = command.arguments
    .slice(0, firstVerbatim)
    .filter(({ text }) => startsOddly(text));
  refuse(damagedFlag(suspects, command.root ?? '.'));
  if (glob) refuse(negationInBraces(paths));
  else if (paths.length > 1)
    refuse(
      negationWithoutGlob(
        suspects.map(({ text }) => text),
        pathOf,
      ),
    );
  return command;
}
