import { checkFunction, checkInteger } from './arguments';
import { invalidType, invalidValue } from '../errors/node';
import type { KeepEntry, RmEntry, RmProgress } from '../types';

export type Form = 'sync' | 'async';

/** What a call is about: its path, what is in that, or what is in the `Root` itself. */
export type Target = 'entry' | 'contents' | 'origin';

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
  empties: boolean;
  emptiesOrigin: boolean;
  dryRun: boolean;
  makeWritable: boolean;
  keep: ((entry: KeepEntry) => unknown) | undefined;
  onRemove: ((entry: RmEntry) => unknown) | undefined;
  onFailure: ((error: Error) => unknown) | undefined;
}

const DEFAULTS = { force: false, maxRetries: 0, retryDelay: 100 };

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
    throw invalidValue(
      'options.filter',
      'is not supported: use options.keep, which says what stays',
      filter,
    );
  if (glob) throw invalidValue('options.glob', 'is not supported', glob);
}

/** It is called as a method, so that the options can be a class instance. */
function checkMethod(options: Record<string, unknown>, name: string) {
  const value = options[name];
  return value === undefined ? undefined : checkFunction(value, `options.${name}`).bind(options);
}

/**
 * As in `fs.rm`, only own properties count, and one of its four may be absent but not undefined.
 * But those that choose what goes count if they are inherited too, since to drop one is to delete.
 */
export function checkRmOptions(value: unknown, form: Form, target: Target): CheckedOptions {
  if (value === null || Array.isArray(value) || !['object', 'undefined'].includes(typeof value)) {
    throw invalidType('options', 'of type object', value);
  }
  const all = (value ?? {}) as Record<string, unknown>;
  refuseRimrafOptions(all);
  const empties = target !== 'entry';
  const given: Record<string, unknown> = { ...DEFAULTS, recursive: empties, ...all };
  const { concurrency, signal, onProgress } = given;
  const { dryRun = false, makeWritable = false } = all;
  for (const name of form === 'sync' ? ['signal', 'onProgress'] : []) {
    if (given[name] === undefined) continue;
    throw invalidValue(`options.${name}`, 'is not supported by a synchronous call', given[name]);
  }
  if (empties && given.recursive !== true) {
    throw invalidValue('options.recursive', 'is not supported by emptyDir', given.recursive);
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
    empties,
    emptiesOrigin: target === 'origin',
    dryRun: checkBoolean(dryRun, 'options.dryRun'),
    makeWritable: checkBoolean(makeWritable, 'options.makeWritable'),
    keep: checkMethod(all, 'keep'),
    onRemove: checkMethod(all, 'onRemove'),
    onFailure: checkMethod(all, 'onFailure'),
  };
}
