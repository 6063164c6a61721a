// A command line after parsing, as the rest of the command sees it.
import type { AgeLimit } from '../base/age';

/** One path or glob on the command line. */
export interface Argument {
  text: string;
  /** The glob to match. Undefined if `text` is a literal path. */
  pattern: string | undefined;
  /** It follows `--root` and `--`, so it may be untrusted, and is not checked for mistakes. */
  isVerbatim: boolean;
}

export interface Command {
  arguments: Argument[];
  recursive: boolean;
  /** The flag -d. */
  directories: boolean;
  force: boolean;
  empty: boolean;
  keep: string[];
  /** From --older-than and --time. */
  olderThan: AgeLimit | undefined;
  root: string | undefined;
  makeWritable: boolean;
  skipLocked: boolean;
  dryRun: boolean;
  verbose: boolean;
  maxRetries: number;
}

/** The command line is wrong. It is thrown before anything is removed, and gives exit status 2. */
export class UsageError extends Error {}

/** Node decodes bytes that are not UTF-8 as U+FFFD, and the result may name another file. */
export function mayBeInvalidUtf8(text: string): boolean {
  return text.includes('\ufffd');
}
