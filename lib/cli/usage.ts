// The command line.
import { parseArgs } from 'node:util';

export const HELP = `Usage: unlinkat [options] path...

Removes files and trees. In a tree it follows no symlink and enters no mount.

  -r, -R, --recursive   remove directories and their contents
  -f, --force           a missing path is no error
      --empty           remove what is in each directory, but not the directory
      --keep PATTERN    leave what matches; may be repeated
      --glob            the paths are patterns
      --root DIR        the paths are relative to DIR, and cannot leave it
      --make-writable   open up read-only directories
  -n, --dry-run         print what would be removed, and change nothing
  -v, --verbose         print what is removed
      --max-retries N   try again after EBUSY, ENOTEMPTY and the like
      --help            print this
      --version         print the version

Quote patterns. Put -- before a path that may start with a dash.
Exit status: 0, 1 if anything failed, 2 for wrong usage (nothing is removed).`;

export class UsageError extends Error {}

export interface Command {
  paths: string[];
  recursive: boolean;
  force: boolean;
  empty: boolean;
  keep: string[];
  glob: boolean;
  root: string | undefined;
  makeWritable: boolean;
  dryRun: boolean;
  verbose: boolean;
  maxRetries: number;
  help: boolean;
  version: boolean;
}

const flag = { type: 'boolean', default: false } as const;

const OPTIONS = {
  recursive: { ...flag, short: 'r' },
  R: { ...flag, short: 'R' },
  force: { ...flag, short: 'f' },
  empty: flag,
  keep: { type: 'string', multiple: true },
  glob: flag,
  root: { type: 'string', multiple: true },
  'make-writable': flag,
  'dry-run': { ...flag, short: 'n' },
  verbose: { ...flag, short: 'v' },
  'max-retries': { type: 'string', default: '0' },
  help: flag,
  version: flag,
} as const;

/** Node has replaced bytes that are not UTF-8, and the result may name another file. */
export function isGarbled(argument: string): boolean {
  return argument.includes('\ufffd');
}

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    // Its first sentence names the flag.
    throw new UsageError((error as Error).message.split(/\.\s/)[0]);
  }
}

function problemOf({ paths, force, keep, root, maxRetries }: Command): string | undefined {
  if (paths.length === 0 && !force) return 'no path is given';
  if ([...paths, root].includes('')) return 'an argument is empty; is a variable unset?';
  if (root !== undefined && isGarbled(root)) return 'the name after --root is not UTF-8';
  if (keep.includes('')) return 'a pattern after --keep is empty';
  if (keep.some((pattern) => pattern.startsWith('!'))) return '--keep takes no negated pattern';
  if (!(maxRetries < 2 ** 32)) return '--max-retries takes a whole number';
  return undefined;
}

export function readCommand(args: string[]): Command {
  const { values, positionals } = parse(args);
  const [root, ...moreRoots] = values.root ?? [];
  const command: Command = {
    ...values,
    paths: positionals,
    recursive: values.recursive || values.R,
    keep: values.keep ?? [],
    root,
    makeWritable: values['make-writable'],
    dryRun: values['dry-run'],
    maxRetries: /^\d+$/.test(values['max-retries']) ? Number(values['max-retries']) : NaN,
  };
  const problem = moreRoots.length > 0 ? '--root is given twice' : problemOf(command);
  if (problem !== undefined && !command.help && !command.version) throw new UsageError(problem);
  return command;
}
