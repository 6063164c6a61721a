// --keep and --glob, on minimatch.
import { posix, relative, resolve, sep } from 'node:path';
import type { Minimatch, MinimatchOptions } from 'minimatch';

function compile(pattern: string, options: MinimatchOptions): Minimatch {
  // Most runs have no pattern, and should not wait for this.
  const { Minimatch } = require('minimatch') as typeof import('minimatch');
  const windowsPathsNoEscape = process.platform === 'win32';
  return new Minimatch(pattern, {
    nonegate: true,
    nocomment: true,
    windowsPathsNoEscape,
    ...options,
  });
}

/** Without a leading `./` or `/`, nor a trailing `/`. */
function bare(path: string): string {
  return posix.normalize(path.replaceAll(sep, '/')).replace(/^\/|\/$/g, '') || '.';
}

/** It matches in either Unicode form, and also its own literal text. */
class KeepPattern {
  readonly isForDirectories: boolean;
  readonly isForNames: boolean;
  private readonly forms: [form: string, literal: string, matcher: Minimatch][];

  constructor(pattern: string) {
    const text = pattern.replaceAll(sep, '/');
    this.isForDirectories = text.endsWith('/');
    this.isForNames = !text.replace(/\/+$/, '').includes('/') && bare(text) !== '.';
    // These systems' disks usually ignore case.
    const nocase = process.platform === 'darwin' || process.platform === 'win32';
    this.forms = ['NFC', 'NFD'].map((form) => {
      const literal = bare(text).normalize(form);
      return [form, literal, compile(literal, { dot: true, nocase })];
    });
  }

  matches(text: string): boolean {
    return this.forms.some(([form, literal, matcher]) => {
      const normal = text.normalize(form);
      return normal === literal || matcher.match(normal);
    });
  }
}

/** In doubt it keeps, since a pattern that misses loses files. */
export class Keeper {
  private readonly patterns: KeepPattern[];

  /** `base` is the directory that printed paths start from. */
  constructor(
    patterns: string[],
    private readonly base: string,
  ) {
    this.patterns = patterns.map((pattern) => new KeepPattern(pattern));
  }

  /** `below` has the entry's path from each thing that could be called its argument. */
  keeps(printed: string, below: string[], isDirectory: boolean): boolean {
    let paths: string[] | undefined;
    return this.patterns.some((pattern) => {
      if (pattern.isForDirectories && !isDirectory) return false;
      if (pattern.isForNames) return pattern.matches(posix.basename(bare(printed)));
      paths ??= [...below, ...this.spellings(printed)];
      return paths.some((path) => pattern.matches(path));
    });
  }

  /** Whether a pattern with a slash names a directory that the argument's path leads through. */
  keepsAbove(argument: string): boolean {
    const byPath = this.patterns.filter(({ isForNames }) => !isForNames);
    for (let above = posix.dirname(bare(argument)); above !== '.'; above = posix.dirname(above)) {
      if (byPath.some((pattern) => pattern.matches(above))) return true;
    }
    return false;
  }

  private spellings(printed: string): string[] {
    const absolute = resolve(this.base, printed);
    return [printed, absolute, relative(this.base, absolute), relative('.', absolute)].map(bare);
  }
}

/** One of the patterns that a glob's braces stand for. */
export interface Search {
  /** What comes before the first wildcard. */
  start: string;
  /** Missing if there is no wildcard. It takes a path from `start`. */
  test:
    ((path: string, isDirectory: boolean) => { matches: boolean; leadsOn: boolean }) | undefined;
}

export function searchesOf(glob: string): Search[] {
  // Unoptimised, since to drop `link/..` would name another directory.
  const matcher = compile(glob, { optimizationLevel: 0 });
  return matcher.set.map((parts) => {
    const first = parts.findIndex((part) => typeof part !== 'string');
    const literal = (first < 0 ? parts : parts.slice(0, first)) as string[];
    if (first < 0) return { start: literal.join('/'), test: undefined };
    const rest = parts.slice(first);
    return {
      start: literal.map((name) => `${name}/`).join(''),
      test(path, isDirectory) {
        const names = path.split('/');
        const hasMore = rest.length > names.length || rest.some((part) => typeof part === 'symbol');
        return {
          // A pattern that ends in a slash ends in an empty part.
          matches: matcher.matchOne(
            isDirectory && rest.at(-1) === '' ? [...names, ''] : names,
            rest,
          ),
          leadsOn: isDirectory && hasMore && matcher.matchOne(names, rest, true),
        };
      },
    };
  });
}
