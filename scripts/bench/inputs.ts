// What the benchmark removes. Each function makes its input in `directory`, and returns the paths.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { packageRoot } from '../node-gyp';

export function names(directory: string, count: number, stem = 'f'): string[] {
  // Through a Buffer, so that no contender is timed flattening a concatenated string.
  return Array.from({ length: count }, (_, n) =>
    Buffer.from(`${directory}/${stem}${n}`).toString(),
  );
}

export function files(directory: string, count: number): string[] {
  fs.mkdirSync(directory, { recursive: true });
  const paths = names(directory, count);
  for (const path of paths) fs.closeSync(fs.openSync(path, 'w'));
  return paths;
}

/**
 * Eight files and seven directories in each. Four levels make 22,408 files in 2,801 directories.
 */
export function tree(directory: string, levels = 4): string[] {
  files(directory, 8);
  if (levels > 0) for (const child of names(directory, 7, 'd')) tree(child, levels - 1);
  return [directory];
}

export function forest(directory: string, count: number): string[] {
  for (const top of names(directory, count, 't')) tree(top);
  return [directory];
}

export function wide(directory: string, count: number): string[] {
  files(directory, count);
  return [directory];
}

/** Built from the bottom up, since it is deeper than a path can be long. */
export function chain(directory: string, levels: number): string[] {
  fs.mkdirSync(directory);
  for (let level = 0; level < levels; level++) {
    fs.mkdirSync(`${directory}-top`);
    fs.renameSync(directory, `${directory}-top/d`);
    fs.renameSync(`${directory}-top`, directory);
  }
  return [directory];
}

export function nodeModules(directory: string): string[] {
  // If node_modules is a symlink, as it may be in a worktree, the link must not be what is copied.
  execFileSync('cp', ['-RP', fs.realpathSync(`${packageRoot}/node_modules`), directory]);
  return [directory];
}
