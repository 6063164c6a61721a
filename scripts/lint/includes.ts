// Includes in native/ must run downward, and in no circle.
import fs from 'node:fs';
import path from 'node:path';

/** What each folder may include, besides its own files. */
const BELOW: Record<string, string[]> = {
  napi: [
    'async',
    'core/rm',
    'core/walk',
    'core/lock',
    'core/unlink',
    'core/resolve',
    'core/base',
    'host',
  ],
  async: ['core/base'],
  'core/lock': ['core/unlink', 'core/resolve', 'core/base', 'host'],
  'core/rm': ['core/walk', 'core/lock', 'core/resolve', 'core/base', 'host'],
  'core/walk': ['core/lock', 'core/resolve', 'core/base', 'host'],
  'core/unlink': ['core/resolve', 'core/base', 'host'],
  'core/resolve': ['core/base', 'host'],
  'core/base': ['host'],
  host: [],
};

/** A header and its source are one unit. */
const unitOf = (file: string): string => file.replace(/\.\w+$/, '');

function circleFrom(uses: Map<string, Set<string>>, way: string[]): string[] | undefined {
  for (const next of uses.get(way.at(-1) ?? '') ?? []) {
    if (next === way[0]) return [...way, next];
    const circle = way.includes(next) ? undefined : circleFrom(uses, [...way, next]);
    if (circle) return circle;
  }
  return undefined;
}

export function wrongIncludes(files: string[]): string[] {
  const problems: string[] = [];
  const uses = new Map<string, Set<string>>();
  for (const file of files.filter((name) => name.startsWith('native/'))) {
    const own = path.relative('native', file);
    const folder = path.dirname(own);
    const allowed = [folder, ...(BELOW[folder] ?? [])];
    const used = uses.get(unitOf(own)) ?? new Set();
    uses.set(unitOf(own), used);
    for (const [, name = ''] of fs
      .readFileSync(file, 'utf8')
      .matchAll(/^#include ["<](.+)[">]/gm)) {
      const isOurs = fs.existsSync(`native/${name}`) || name.startsWith('.');
      const isUpward = isOurs
        ? !allowed.includes(path.dirname(name))
        : name === 'napi.h' && !['napi', 'async'].includes(folder);
      if (isUpward) problems.push(`${file} may not include ${name}`);
      if (isOurs && unitOf(name) !== unitOf(own)) used.add(unitOf(name));
    }
  }
  const circles = [...uses.keys()].flatMap((unit) => circleFrom(uses, [unit])?.join(' > ') ?? []);
  return [...problems, ...circles.map((circle) => `Includes run in a circle: ${circle}`)];
}
