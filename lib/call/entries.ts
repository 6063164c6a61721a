// What `keep` and `onRemove` are given, and what `keep` may answer.
import { invalidReturn } from '../errors/node';
import type { KeepEntry, KeepVerdict, RmEntry } from '../types';

export class Entry implements RmEntry {
  readonly #type: number;

  /** `type` is the top four bits of the mode. */
  constructor(
    readonly name: string,
    readonly path: string,
    type: number,
  ) {
    this.#type = type;
  }

  isFile(): boolean {
    return this.#type === 8;
  }

  isDirectory(): boolean {
    return this.#type === 4;
  }

  isSymbolicLink(): boolean {
    return this.#type === 10;
  }
}

export class EntryToJudge extends Entry implements KeepEntry {
  constructor(
    name: string,
    path: string,
    type: number,
    readonly size: number,
    readonly atimeMs: number,
    readonly mtimeMs: number,
  ) {
    super(name, path, type);
  }
}

export function checkVerdict(value: unknown): KeepVerdict {
  if (typeof value === 'boolean' || value === 'self') return value;
  throw invalidReturn('options.keep', "true, false or 'self'", value);
}
