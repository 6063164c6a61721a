'use strict';
const { promisify } = require('node:util');

/** The three forms of a module like `unlinkat` or `node:fs`, each as (name, ...args) => promise. */
function formsOf(library) {
  return {
    sync: async (name, ...args) => library[`${name}Sync`](...args),
    callback: (name, ...args) => promisify(library[name])(...args),
    promise: (name, ...args) => library.promises[name](...args),
  };
}

/** 'ok', or the code of the error, for a promise or for a function that may throw. */
async function outcome(call) {
  try {
    await (typeof call === 'function' ? call() : call);
    return 'ok';
  } catch (error) {
    if (error.code === undefined) throw error;
    return error.code;
  }
}

function outcomeSync(call) {
  try {
    call();
    return 'ok';
  } catch (error) {
    if (error.code === undefined) throw error;
    return error.code;
  }
}

/** All that a caller can see of an error, or null for success. */
function failure(promise) {
  return promise.then(
    () => null,
    (error) => ({ name: error.name, message: error.message, ...error }),
  );
}

/** How often each value occurs. */
function tally(values, counts = {}) {
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

/** Only under jest: a copy of the package that was loaded with `UNLINKAT_EMULATE` set so. */
function loadWith(jest, emulate) {
  const before = process.env.UNLINKAT_EMULATE;
  process.env.UNLINKAT_EMULATE = emulate;
  try {
    let library;
    jest.isolateModules(() => (library = require('unlinkat')));
    return library;
  } finally {
    process.env.UNLINKAT_EMULATE = before ?? '';
  }
}

/** Only under jest: a copy of the package that takes this system for Windows. */
function loadAsWindows(jest) {
  if (process.platform === 'win32') return require('unlinkat');
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'win32' });
  try {
    return loadWith(jest, '');
  } finally {
    Object.defineProperty(process, 'platform', real);
  }
}

const FORMS = ['sync', 'callback', 'promise'];
const EMULATE_ALL = 'resolveBeneath,funlinkat';

module.exports = {
  EMULATE_ALL,
  FORMS,
  failure,
  formsOf,
  loadAsWindows,
  loadWith,
  outcome,
  outcomeSync,
  tally,
};
