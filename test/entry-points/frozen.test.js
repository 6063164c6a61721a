// Hardened programs freeze the built-in objects before they load any package.
'use strict';
const { scratch } = require('../support/run/scratch');
const { runNode } = require('../support/system');

async function provokeErrors(library) {
  const { NotCapableError, NotFoundError, promises } = require(library);
  const root = await promises.openRoot('.');
  const held = await promises.lock('lock');
  const calls = [
    promises.unlink('missing'),
    root.unlink('../outside'),
    promises.rm('d'),
    promises.rm('d', { recursive: true, signal: AbortSignal.abort() }),
    promises.rm('d', { recursive: 'yes' }),
    promises.lock('lock'),
  ];
  const errors = (await Promise.allSettled(calls)).map(({ reason }) => reason);
  await Promise.all([held.release(), root.close()]);
  const isTyped = errors[0] instanceof NotFoundError && errors[1] instanceof NotCapableError;
  console.log(JSON.stringify([isTyped, ...errors.map(({ name, code }) => `${name} ${code}`)]));
}

const CLASSES = '[Error, TypeError, RangeError, Object, Function, Array, Promise, Map, Set]';

test.each([
  ['Error.prototype', [], 'Object.freeze(Error.prototype)'],
  ['many classes', [], `${CLASSES}.flatMap((one) => [one, one.prototype]).forEach(Object.freeze)`],
  ['all, by --frozen-intrinsics', ['--no-warnings', '--frozen-intrinsics'], ''],
])('with %s frozen, it loads and its errors work', (_, flags, freeze) => {
  const script = `${freeze}; (${provokeErrors})(${JSON.stringify(require.resolve('unlinkat'))})`;
  const { stdout, stderr } = runNode([...flags, '-e', script], { cwd: scratch(['d/']) });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([
    true,
    'Error ENOENT',
    'Error ENOTCAPABLE',
    'SystemError ERR_FS_EISDIR',
    'AbortError ABORT_ERR',
    'TypeError ERR_INVALID_ARG_TYPE',
    'Error EAGAIN',
  ]);
});
