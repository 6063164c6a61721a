import { checkFunction, checkInteger } from './arguments';
import { invalidType, invalidValue } from '../errors/node';
import type { RmProgress } from '../types';

export type Form = 'sync' | 'async';

/** The addon reads these by name, in native/rm_call.cc. */
export interface CheckedOptions {
  recursive: boolean;
  force: boolean;
  maxRetries: number;
  retryDelay: number;
  /** 0 follows the cores. */
  concurrency: number;
  signal: AbortSignal | undefined;
  onProgress: ((progress: RmProgress) => unknown) | undefined;
}

const DEFAULTS = { recursive: false, force: false, maxRetries: 0, retryDelay: 100 };

function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value !== 'boolean') throw invalidType(name, 'of type boolean', value);
  return value;
}

function checkSignal(value: unknown): AbortSignal {
  if (typeof value === 'object' && value !== null && 'aborted' in value) {
    if (typeof (value as AbortSignal).addEventListener === 'function') return value as AbortSignal;
  }
  throw invalidType('options.signal', 'an instance of AbortSignal', value);
}

/** rimraf's ways to spare entries. To ignore one would remove what it was meant to keep. */
function refuseRimrafOptions({ filter, glob }: Record<string, unknown>): void {
  if (typeof filter === 'function')
    throw invalidValue('options.filter', 'is not supported', filter);
  if (glob) throw invalidValue('options.glob', 'is not supported', glob);
}

/** As in `fs.rm`, only own properties count, and one of its four may be absent but not undefined. */
export function checkRmOptions(value: unknown, form: Form): CheckedOptions {
  if (value === null || Array.isArray(value) || !['object', 'undefined'].includes(typeof value)) {
    throw invalidType('options', 'of type object', value);
  }
  if (value) refuseRimrafOptions(value as Record<string, unknown>);
  const given: Record<string, unknown> = { ...DEFAULTS, ...(value as object | undefined) };
  const { concurrency, signal, onProgress } = given;
  for (const name of form === 'sync' ? ['signal', 'onProgress'] : []) {
    if (given[name] === undefined) continue;
    throw invalidValue(`options.${name}`, 'is not supported by a synchronous call', given[name]);
  }
  return {
    force: checkBoolean(given.force, 'options.force'),
    recursive: checkBoolean(given.recursive, 'options.recursive'),
    retryDelay: checkInteger(given.retryDelay, 'options.retryDelay', 0),
    maxRetries: checkInteger(given.maxRetries, 'options.maxRetries', 0, 2 ** 32 - 1),
    concurrency:
      concurrency === undefined ? 0 : checkInteger(concurrency, 'options.concurrency', 1),
    signal: signal === undefined ? undefined : checkSignal(signal),
    onProgress:
      onProgress === undefined ? undefined : checkFunction(onProgress, 'options.onProgress'),
  };
}
