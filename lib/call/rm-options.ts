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
  /** Any of the rest is set. The addon reads them only then. */
  chooses: boolean;
  empties: boolean;
  emptiesOrigin: boolean;
  dryRun: boolean;
  makeWritable: boolean;
  keep: ((entry: KeepEntry) => unknown) | undefined;
  onRemove: ((entry: RmEntry) => unknown) | undefined;
  onFailure: ((error: Error) => unknown) | undefined;
}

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

function own(options: Record<string, unknown>, name: string, absent?: unknown): unknown {
  return name in options && Object.prototype.propertyIsEnumerable.call(options, name)
    ? options[name]
    : absent;
}

function refuseInSyncForm(value: unknown, name: string): void {
  if (value !== undefined)
    throw invalidValue(name, 'is not supported by a synchronous call', value);
}

/** It is called as a method, so that the options can be a class instance. */
function checkMethod(options: object, value: unknown, name: string) {
  return value === undefined ? undefined : checkFunction(value, name).bind(options);
}

/**
 * As in `fs.rm`, only own properties count, and one of its four may be absent but not undefined.
 * But those that choose what goes count if they are inherited too, since to drop one is to delete.
 */
export function checkRmOptions(value: unknown, form: Form, target: Target): CheckedOptions {
  if (
    value !== undefined &&
    (typeof value !== 'object' || value === null || Array.isArray(value))
  ) {
    throw invalidType('options', 'of type object', value);
  }
  const all = (value ?? {}) as Record<string, unknown>;
  refuseRimrafOptions(all);
  const empties = target !== 'entry';
  const recursive = own(all, 'recursive', empties);
  const concurrency = own(all, 'concurrency');
  const signal = own(all, 'signal');
  const onProgress = own(all, 'onProgress');
  const { dryRun = false, makeWritable = false, keep, onRemove, onFailure } = all;
  if (form === 'sync') {
    refuseInSyncForm(signal, 'options.signal');
    refuseInSyncForm(onProgress, 'options.onProgress');
  }
  if (empties && recursive !== true) {
    throw invalidValue('options.recursive', 'is not supported by emptyDir', recursive);
  }
  return {
    force: checkBoolean(own(all, 'force', false), 'options.force'),
    recursive: checkBoolean(recursive, 'options.recursive'),
    retryDelay: checkInteger(own(all, 'retryDelay', 100), 'options.retryDelay', 0),
    maxRetries: checkInteger(own(all, 'maxRetries', 0), 'options.maxRetries', 0, 2 ** 32 - 1),
    concurrency:
      concurrency === undefined ? 0 : checkInteger(concurrency, 'options.concurrency', 1),
    signal: signal === undefined ? undefined : checkSignal(signal),
    onProgress:
      onProgress === undefined ? undefined : checkFunction(onProgress, 'options.onProgress'),
    chooses:
      empties || Boolean(dryRun) || Boolean(makeWritable) || Boolean(keep ?? onRemove ?? onFailure),
    empties,
    emptiesOrigin: target === 'origin',
    dryRun: checkBoolean(dryRun, 'options.dryRun'),
    makeWritable: checkBoolean(makeWritable, 'options.makeWritable'),
    keep: checkMethod(all, keep, 'options.keep'),
    onRemove: checkMethod(all, onRemove, 'options.onRemove'),
    onFailure: checkMethod(all, onFailure, 'options.onFailure'),
  };
}
