// Refuses options that were meant to spare something, but are not ours. To ignore one, as Node
// ignores unknown options, would remove too much.
import { fs, path as paths, util } from '../base/builtins';
import { invalidType, invalidValue } from '../errors/node';
import type { Path } from '../errors/system';
import { checkPath, isAbsolute, toLatin1 } from './arguments';

export type Options = Record<string | symbol, unknown>;

/** What the call is to remove. */
export interface CallTarget {
  path: Path;
  /** For a method of a `Root`: the paths by which that was opened, the outermost first. */
  rootPaths: readonly Path[];
  /** The directory at the path stays, as with `emptyDir`. */
  empties: boolean;
}

/**
 * Maps a foreign option, in lower case and without `-` or `_`, to the options of ours that do its
 * job. If the caller gives one of ours too, the foreign option is ignored, since the caller's own
 * `keep` may be reading it.
 */
const REPLACEMENTS = new Map([
  ['dryrun', ['dryRun']],
  ['dry', ['dryRun']],
  ['test', ['dryRun']],
  ['n', ['dryRun']],
  ['keep', ['keep']],
  ['exclude', ['keep']],
  ['except', ['keep']],
  ['ignore', ['keep']],
  ['filter', ['keep']],
  ['include', ['keep']],
  ['pattern', ['keep']],
  ['extensions', ['keep']],
  ['age', ['olderThan', 'keep']],
  ['maxage', ['olderThan', 'keep']],
  ['minage', ['olderThan', 'keep']],
  ['olderthan', ['olderThan']],
  ['skiplocked', ['skipLocked']],
]);

/** These select what is removed, so an empty one means "nothing", and must be refused too. */
const SELECTING = ['include', 'pattern', 'extensions'];

/** These names are common for other things, so they count only with the value `true`. */
const AMBIGUOUS = ['test', 'n'];

const OURS = new Set([
  ...['recursive', 'force', 'maxRetries', 'retryDelay'],
  ...['dryRun', 'keep', 'olderThan', 'skipLocked'],
]);

/** It also recognises the `Object.prototype` of another `vm` context. */
function isObjectPrototype(object: object): boolean {
  return Object.getPrototypeOf(object) === null && Object.hasOwn(object, 'isPrototypeOf');
}

function parentOf(object: object): object | null {
  return Object.getPrototypeOf(object) as object | null;
}

function isFromObjectPrototype(options: Options, name: string): boolean {
  let owner: object | null = options;
  while (owner && !Object.hasOwn(owner, name)) owner = parentOf(owner);
  return owner !== null && isObjectPrototype(owner);
}

/** An option's value, whether it is own or inherited, unless it is from `Object.prototype`. */
export function inherited(options: Options, name: string): unknown {
  const value = options[name];
  return value === undefined || isFromObjectPrototype(options, name) ? undefined : value;
}

/** True also of an option whose value is `undefined`. */
export function isPresent(options: Options, name: string): boolean {
  return name in options && !isFromObjectPrototype(options, name);
}

/** Whether the value has a type that `olderThan` takes. */
export function isAge(value: unknown): value is string | Date {
  return typeof value === 'string' || (typeof value === 'object' && util().types.isDate(value));
}

/** False for a falsy value, and for an empty array, set, map or plain object. */
function isSet(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return Boolean(value);
  const { length, size } = value as Options;
  const parent = parentOf(value);
  const isPlain = parent === null || isObjectPrototype(parent);
  return (isPlain ? Object.keys(value).length : (length ?? size)) !== 0;
}

function unsupported(name: string, advice: string, value: unknown): Error {
  return invalidValue(`options.${name}`, `is not supported: ${advice}`, value);
}

function useInstead(ours: string[]): string {
  const hint = ours.at(-1) === 'keep' ? ', a function that says what stays' : '';
  return ours.map((name) => `use options.${name}`).join(', or ') + hint;
}

function isWorkingDirectory(cwd: unknown): boolean {
  try {
    return fs().realpathSync.native(cwd as string) === fs().realpathSync.native('.');
  } catch {
    return false;
  }
}

/** An entry's real path, even if it does not exist. A final symlink is not followed. */
function realEntry(path: string): string {
  return paths().join(realDirectory(paths().dirname(path)), paths().basename(path));
}

function realDirectory(path: string): string {
  try {
    return fs().realpathSync.native(Buffer.from(path, 'latin1'), 'latin1');
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    if (!isMissing || paths().dirname(path) === path) throw error;
    return realEntry(path);
  }
}

function isBeneath(root: unknown, { path, rootPaths }: CallTarget, mayBeRoot: boolean): boolean {
  try {
    const entry = realEntry([...rootPaths, path].map(toLatin1).join('/'));
    const relative = paths().relative(realDirectory(toLatin1(checkPath(root))), entry);
    return relative === ''
      ? mayBeRoot
      : !paths().isAbsolute(relative) && relative.split(paths().sep)[0] !== '..';
  } catch {
    return false;
  }
}

/** If the option must be refused, returns the advice for the error message. */
function adviceOn(options: Options, name: string, target: CallTarget): string | undefined {
  const has = (ours: string): boolean => Boolean(inherited(options, ours));
  if (name === 'empty' && options.empty === true && !target.empties) return 'use emptyDir';
  // Beside `keep`, `root` may be the path itself, for `keep` to join to its entries' paths.
  if (
    name === 'root' &&
    options.root &&
    !isBeneath(options.root, target, target.empties || has('keep'))
  ) {
    return 'use openRoot, and call the method of the Root';
  }

  const folded = name.toLowerCase().replace(/[-_]/g, '');
  const ours = REPLACEMENTS.get(folded);
  if (ours === undefined || ours.some(has)) return undefined;
  const value = options[name];
  // As for `olderThan` itself, a value that is no age may be there for `keep` to read.
  if (folded === 'olderthan' && has('keep') && !isAge(value)) return undefined;
  const counts = SELECTING.includes(folded) ? value === '' || Boolean(value) : isSet(value);
  return (AMBIGUOUS.includes(folded) ? value === true : counts) ? useInstead(ours) : undefined;
}

export function refuseUnsupportedOptions(options: Options, target: CallTarget): void {
  if (typeof inherited(options, 'then') === 'function') {
    throw invalidType('options', 'an object, and not a promise of one', options);
  }
  const filter = inherited(options, 'filter');
  if (typeof filter === 'function') throw unsupported('filter', useInstead(['keep']), filter);
  const glob = inherited(options, 'glob');
  if (glob) throw invalidValue('options.glob', 'is not supported', glob);
  const cwd = inherited(options, 'cwd');
  if (cwd && !isAbsolute(target.path) && !isWorkingDirectory(cwd)) {
    throw unsupported('cwd', 'join it to the path', cwd);
  }

  let owner: object | null = options;
  for (; owner && !isObjectPrototype(owner); owner = parentOf(owner)) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      const advice = OURS.has(name) ? undefined : adviceOn(options, name, target);
      if (advice !== undefined) throw unsupported(name, advice, options[name]);
    }
  }
}
