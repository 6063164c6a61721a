// What a run has to tell: its totals, its failures, and which arguments have named something.
import type { RmProgress } from '../index';
import type { Output } from './output';
import type { Argument } from './command-line';

export class Report {
  hasFailed = false;
  totals: RmProgress = { files: 0, directories: 0 };
  private readonly found = new Set<Argument>();
  private readonly warnings = new Set<string>();

  constructor(
    private readonly output: Output,
    private readonly isDryRun: boolean,
  ) {}

  markFound(all: Argument[]): void {
    for (const argument of all) this.found.add(argument);
  }

  isFound(argument: Argument): boolean {
    return this.found.has(argument);
  }

  /** An `onProgress`, which adds one call's counts to the totals so far. */
  progressOfCall(): (counts: RmProgress) => void {
    const before = this.totals;
    return ({ files, directories }) => {
      this.totals = { files: before.files + files, directories: before.directories + directories };
      this.output.progress(this.totals, this.isDryRun);
    };
  }

  addFiles(files: number): void {
    this.progressOfCall()({ files, directories: 0 });
  }

  print(path: string): void {
    this.output.print(path);
  }

  /** It is said once, and is no failure. */
  warn(line: string): void {
    if (this.warnings.size < this.warnings.add(line).size) this.output.printError(line);
  }

  fail(path: string, reason: string): void {
    this.hasFailed = true;
    this.output.printError(`cannot remove '${path}': ${reason}`);
  }
}
