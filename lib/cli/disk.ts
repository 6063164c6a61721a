// What the command learns about its paths before it removes anything. Each answer is kept, so that
// it stays true of the tree as it was.
import * as fs from 'node:fs';
import { basename, dirname, isAbsolute, resolve } from 'node:path';

const MOST_LINKS = 40;

export interface Times {
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;
}

/** What selection needs to know of an entry. */
export interface Facts extends Times {
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

/** A stop on the way that a path takes. */
export interface Stop {
  location: string;
  isLink: boolean;
}

/** A path that is absolute, has only `/` in it, and ends in none. The root directory's is empty. */
export function locationOf(...paths: string[]): string {
  const absolute = resolve(...paths);
  const plain = process.platform === 'win32' ? absolute.replaceAll('\\', '/') : absolute;
  return plain
    .replace(/^\/\/[?.]\/UNC\//i, '//')
    .replace(/^\/\/[?.]\//, '')
    .replace(/\/$/, '');
}

/** Unlike `path.join`, it leaves `link/..` for the system to resolve. */
export function from(directory: string, path: string): string {
  return isAbsolute(path) || directory === '.'
    ? path || '.'
    : `${directory.replace(/\/$/, '')}/${path}`;
}

function remembered<Value>(find: (path: string) => Value): (path: string) => Value {
  const known = new Map<string, Value>();
  return (path) => {
    if (!known.has(path)) known.set(path, find(path));
    return known.get(path) as Value;
  };
}

function orNothing<Value>(call: () => Value): Value | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

export function lstat(path: string): fs.Stats | undefined {
  return orNothing(() => fs.lstatSync(path, { throwIfNoEntry: false }));
}

/** The names in a directory, or none. */
export function namesIn(directory: string): string[] {
  return orNothing(() => fs.readdirSync(directory)) ?? [];
}

/** Those of them that a path can lead through: directories and links. */
export function waysOnFrom(directory: string): string[] {
  const entries = orNothing(() => fs.readdirSync(directory, { withFileTypes: true })) ?? [];
  return entries.filter((one) => one.isDirectory() || one.isSymbolicLink()).map(({ name }) => name);
}

export const factsOf: (path: string) => Facts | undefined = remembered(lstat);

/** For where only the type matters. */
export const SOME_DIRECTORY: Facts = {
  ...{ atimeMs: 0, mtimeMs: 0, ctimeMs: 0, birthtimeMs: 0 },
  isDirectory: () => true,
  isSymbolicLink: () => false,
};

/** Where a directory really is. Of one that is missing, where it would be. */
export const realDirectory: (path: string) => string = remembered((path) => {
  const real = orNothing(() => fs.realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return locationOf(real ?? path);
  return locationOf(`${realDirectory(dirname(path))}/`, basename(path));
});

/** Where an entry really is. A link is not followed. */
export function realEntry(path: string): string {
  const name = basename(path);
  return /^\.{0,2}$/.test(name) ? realDirectory(path) : `${realDirectory(dirname(path))}/${name}`;
}

function stopsOf(path: string, links: { left: number }): Stop[] {
  if (dirname(path) === path) return [];
  const target = factsOf(path.replace(/\/+$/, ''))?.isSymbolicLink()
    ? orNothing(() => fs.readlinkSync(path.replace(/\/+$/, '')))
    : undefined;
  return [
    ...stopsOf(dirname(path), links),
    { location: realEntry(path), isLink: target !== undefined },
    ...(target !== undefined && links.left-- > 0
      ? stopsOf(from(dirname(path), target), links)
      : []),
  ];
}

/** Every entry that the system passes on its way into this directory. */
export const wayInto = remembered((directory) => stopsOf(directory, { left: MOST_LINKS }));
