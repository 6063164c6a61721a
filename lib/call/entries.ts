// The entries that are passed to `keep` and `onRemove`, and the check of `keep`'s verdicts.
import { verdictByAge, type AgeLimit } from '../base/age';
import type { KeepEntry, KeepVerdict, RmEntry } from '../base/types';
import { invalidReturn } from '../errors/node';

/** How many numbers an `fs.Stats` has, from `dev` to `birthtimeMs`. */
export const NUMBERS_PER_STATS = 14;

export class ReportedEntry implements RmEntry {
  readonly #type: number;

  /** `type` is the top four bits of the mode, which is `DT_DIR` and so on. */
  constructor(
    readonly name: string,
    readonly path: string,
    type: number,
  ) {
    this.#type = type;
  }

  isFIFO(): boolean {
    return this.#type === 1;
  }

  isCharacterDevice(): boolean {
    return this.#type === 2;
  }

  isDirectory(): boolean {
    return this.#type === 4;
  }

  isBlockDevice(): boolean {
    return this.#type === 6;
  }

  isFile(): boolean {
    return this.#type === 8;
  }

  isSymbolicLink(): boolean {
    return this.#type === 10;
  }

  isSocket(): boolean {
    return this.#type === 12;
  }
}

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- The class sets every field. */
type Stats = { -readonly [Key in Exclude<keyof KeepEntry, keyof RmEntry>]: KeepEntry[Key] };
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- It gives the class its fields.
export interface ReportedEntryWithStats extends Stats {}

export class ReportedEntryWithStats extends ReportedEntry implements KeepEntry {
  constructor(name: string, path: string, numbers: ArrayLike<number>, at: number) {
    super(name, path, ((numbers[at + 1] as number) >> 12) & 15);
    this.dev = numbers[at] as number;
    this.mode = numbers[at + 1] as number;
    this.nlink = numbers[at + 2] as number;
    this.uid = numbers[at + 3] as number;
    this.gid = numbers[at + 4] as number;
    this.rdev = numbers[at + 5] as number;
    this.blksize = numbers[at + 6] as number;
    this.ino = numbers[at + 7] as number;
    this.size = numbers[at + 8] as number;
    this.blocks = numbers[at + 9] as number;
    this.atimeMs = numbers[at + 10] as number;
    this.mtimeMs = numbers[at + 11] as number;
    this.ctimeMs = numbers[at + 12] as number;
    this.birthtimeMs = numbers[at + 13] as number;
  }

  // Dates are costly, so each is created when it is first read, and is then an ordinary property.
  static {
    for (const time of ['atime', 'mtime', 'ctime', 'birthtime'] as const) {
      const ordinary = { writable: true, enumerable: true, configurable: true };
      Object.defineProperty(this.prototype, time, {
        configurable: true,
        get(this: ReportedEntryWithStats) {
          const value = new Date(Math.round(this[`${time}Ms`]));
          Reflect.defineProperty(this, time, { ...ordinary, value });
          return value;
        },
        set(this: ReportedEntryWithStats, value: unknown) {
          Object.defineProperty(this, time, { ...ordinary, value });
        },
      });
    }
  }
}

export function checkVerdict(value: unknown): KeepVerdict {
  if (typeof value === 'boolean' || value === 'self') return value;
  throw invalidReturn('options.keep', "true, false or 'self'", value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** A caller's `keep`. What it returns has yet to be awaited and checked. */
export type Keep = (entry: KeepEntry) => unknown;

/** A `keep` that lets an entry go only if it is old, and `keep` lets it go too. */
export function withAgeLimit(limit: AgeLimit, keep: Keep | undefined, mayAwait: boolean): Keep {
  if (keep === undefined) return (entry) => verdictByAge(entry, limit);
  return (entry) => {
    // The age comes first, since `keep` could modify the entry.
    const byAge = verdictByAge(entry, limit);
    const stricter = (answer: unknown): KeepVerdict =>
      checkVerdict(answer) === true || byAge || (answer as KeepVerdict);
    const answer = keep(entry);
    return mayAwait && isThenable(answer)
      ? Promise.resolve(answer).then(stricter)
      : stricter(answer);
  };
}
