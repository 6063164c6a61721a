// Options that were meant to spare something, but are not ours. To ignore one would remove too
// much.
import { fs } from '../builtins';
import { invalidType, invalidValue } from '../errors/node';
import type { Path } from '../errors/system';

export type Options = Record<string, unknown>;

const SPARING = ['dryRun', 'keep', 'skipLocked'];

/** Other removers' options, and ours that each stands for. */
const FOREIGN = new Map([
  ['dry', 'dryRun'],
  ['test', 'dryRun'],
  ['exclude', 'keep'],
  ['ignore', 'keep'],
  ['age', 'keep'],
  ['filter', 'keep'],
]);

const COMMONEST = new Set(['recursive', 'force', 'maxRetries', 'retryDelay', ...SPARING]);

/** Of any realm. */
function isObjectPrototype(object: object): boolean {
  return Object.getPrototypeOf(object) === null && Object.hasOwn(object, 'isPrototypeOf');
}

function parentOf(object: object): object | null {
  return Object.getPrototypeOf(object) as object | null;
}

/** An option that may be inherited, but not from `Object.prototype`. */
export function inherited(options: Options, name: string): unknown {
  const value = options[name];
  if (value === undefined) return undefined;
  let owner: object | null = options;
  while (owner && !Object.hasOwn(owner, name)) owner = parentOf(owner);
  return owner && isObjectPrototype(owner) ? undefined : value;
}

function isSet(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return Boolean(value);
  const { length, size } = value as Options;
  const parent = parentOf(value);
  const isPlain = parent === null || isObjectPrototype(parent);
  return (isPlain ? Object.keys(value).length : (length ?? size)) !== 0;
}

function meantBy(name: string): string | undefined {
  const folded = name.toLowerCase().replace(/[-_]/g, '');
  return FOREIGN.get(name) ?? SPARING.find((ours) => ours.toLowerCase() === folded);
}

function notOurs(name: string, meant: string, value: unknown): Error {
  const hint = meant === 'keep' ? ', a function that says what stays' : '';
  return invalidValue(`options.${name}`, `is not supported: use options.${meant}${hint}`, value);
}

function isWorkingDirectory(cwd: unknown): boolean {
  try {
    return fs().realpathSync.native(cwd as string) === fs().realpathSync.native('.');
  } catch {
    return false;
  }
}

function isAbsolute(path: Path): boolean {
  const start = Buffer.from(path.slice(0, 3)).toString();
  return (process.platform === 'win32' ? /^([a-z]:|[\\/])[\\/]/i : /^\//).test(start);
}

export function refuseSlips(options: Options, path: Path): void {
  if (typeof inherited(options, 'then') === 'function') {
    throw invalidType('options', 'an object, and not a promise of one', options);
  }
  const filter = inherited(options, 'filter');
  if (typeof filter === 'function') throw notOurs('filter', 'keep', filter);
  const glob = inherited(options, 'glob');
  if (glob) throw invalidValue('options.glob', 'is not supported', glob);
  const cwd = inherited(options, 'cwd');
  if (cwd && !isAbsolute(path) && !isWorkingDirectory(cwd)) {
    throw invalidValue('options.cwd', 'is not supported: join it to the path', cwd);
  }

  let owner: object | null = options;
  for (; owner && !isObjectPrototype(owner); owner = parentOf(owner)) {
    for (const name of Object.getOwnPropertyNames(owner)) {
      const meant = COMMONEST.has(name) ? undefined : meantBy(name);
      if (meant === undefined || inherited(options, meant)) continue;
      const value = options[name];
      if (name === 'test' ? value === true : isSet(value)) throw notOurs(name, meant, value);
    }
  }
}
