// Lines on stdout, complaints on stderr, and on a terminal one line of progress.
import type { RmProgress } from '../index';

export type Failure = Error & { code?: string; syscall?: string; path?: string };

export const NEEDS_RECURSIVE = 'is a directory, which needs -r';

const PROGRESS_DELAY_MS = 500;
const CLEAR_LINE = '\r\x1b[K';

/** A name must not be able to start a line of its own, or to drive the terminal. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    if (character === '\n') return '\\n';
    return code < 256 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
  });
}

export function reasonOf({ code, message }: Failure): string {
  if (code === 'ERR_FS_EISDIR') return NEEDS_RECURSIVE;
  return /^\w+: (.*?)(;|, \w+ ')/.exec(message)?.[1] ?? message;
}

/** For the refusals of --empty that a user can get round. */
export function adviceOnEmptying(
  path: string,
  { code }: Failure,
  isLink = false,
): string | undefined {
  const contents = `-r --glob '${path.replace(/\/+$/, '').replace(/[*?[{(]/g, '[$&]')}/{*,.*}'`;
  if (code === 'EINVAL')
    return `--empty takes no path that ends in . or ..; give the directory's name, or use ${contents}`;
  if (code !== 'ENOTDIR' || !isLink) return undefined;
  return `it is a symlink, which --empty does not follow; give its target, or use ${contents}`;
}

export function describeTotals({ files, directories }: RmProgress): string {
  const some = (count: number, one: string, many: string): string =>
    `${count} ${count === 1 ? one : many}`;
  return `${some(files, 'file', 'files')} and ${some(directories, 'directory', 'directories')}`;
}

/** The streams are touched only when there is something to say, since to open them takes time. */
export class Output {
  private lines = '';
  private showsProgress = false;
  private readonly startedAt = Date.now();

  constructor(private readonly onBrokenStdout: (error: NodeJS.ErrnoException) => void) {}

  print(line: string): void {
    if (this.lines === '') queueMicrotask(this.flush.bind(this));
    this.lines += `${printable(line)}\n`;
    if (this.lines.length > 1 << 16) this.flush();
  }

  printError(problem: string): void {
    this.flush();
    this.toStderr(`unlinkat: ${printable(problem)}\n`);
  }

  progress(totals: RmProgress, isDryRun: boolean): void {
    if (Date.now() - this.startedAt < PROGRESS_DELAY_MS || !process.stderr.isTTY) return;
    const text = `${describeTotals(totals)} ${isDryRun ? 'found' : 'removed'}`;
    // A line that wrapped could not be cleared.
    this.toStderr(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
    this.showsProgress = true;
  }

  /** Writes the lines that wait, in the place of the progress line. */
  flush(): void {
    if (this.showsProgress) this.toStderr(CLEAR_LINE);
    this.showsProgress = false;
    if (this.lines !== '') this.toStdout(this.lines);
    this.lines = '';
  }

  toStdout(text: string): void {
    const { stdout } = process;
    if (!stdout.listeners('error').includes(this.onBrokenStdout))
      stdout.on('error', this.onBrokenStdout);
    stdout.write(text);
  }

  private toStderr(text: string): void {
    // There is no one left to tell.
    if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => undefined);
    process.stderr.write(text);
  }
}
