// What the wildcards of a --keep path stand for on the disk. Unlike a walk, it follows links, as a
// shell would.
import { factsOf, from, namesIn, realDirectory, waysOnFrom } from '../disk';
import { GLOBSTAR, type Position } from './pattern';

export class Expansion<End> {
  /** By real directory, since links can form a circle. */
  private readonly known = new Map<Position<End>, Map<string, string[]>>();
  private readonly given = new Set<string[]>();

  /** The names from which the rest of the pattern reaches something. Each list is given once. */
  newNamesAt(directory: string, position: Position<End>): string[] {
    const names = this.namesAt(directory, position);
    return this.given.size < this.given.add(names).size ? names : [];
  }

  private namesAt(directory: string, position: Position<End>): string[] {
    if ('end' in position || position.test === GLOBSTAR) return [];
    const { test, next } = position;
    const known = this.known.get(position) ?? new Map<string, string[]>();
    this.known.set(position, known);
    const names =
      known.get(realDirectory(directory)) ??
      ('end' in next ? namesIn : waysOnFrom)(directory).filter(
        (name) => test(name) && this.reachesSomething(from(directory, name), next),
      );
    known.set(realDirectory(directory), names);
    return names;
  }

  /** A `**` is not searched, so any directory will do for it. */
  private reachesSomething(path: string, position: Position<End>): boolean {
    if ('end' in position) return true;
    if (position.test === GLOBSTAR) return factsOf(`${path}/.`) !== undefined;
    return this.namesAt(path, position).length > 0;
  }
}
