'use strict';
const fs = require('node:fs');
const lib = require('unlinkat');
const { FORMS, failure, formsOf, outcome } = require('../support/forms');
const { scratch } = require('../support/run/scratch');
const { system } = require('../support/system');
const { list } = require('../support/inputs/tree');

describe.each(FORMS)('%s form', (form) => {
  const call = formsOf(lib)[form];
  let directory, dfd, fd;

  beforeEach(() => {
    directory = scratch(['f']);
    dfd = fs.openSync(directory, 'r');
    fd = fs.openSync(`${directory}/f`, 'r');
  });

  afterEach(() => {
    for (const descriptor of [dfd, fd]) fs.closeSync(descriptor);
    expect(list(directory)).toEqual(['f']);
  });

  // Each of these would become the right number if it were coerced.
  test.each([
    ['a fraction', (n) => n + 0.5, 'ERR_OUT_OF_RANGE'],
    ['2 ** 32 too much', (n) => n + 2 ** 32, 'ERR_OUT_OF_RANGE'],
    ['2 ** 32 too little', (n) => n - 2 ** 32, 'ERR_OUT_OF_RANGE'],
    ['NaN', () => NaN, 'ERR_OUT_OF_RANGE'],
    ['Infinity', () => Infinity, 'ERR_OUT_OF_RANGE'],
    ['a string', String, 'ERR_INVALID_ARG_TYPE'],
    ['a bigint', BigInt, 'ERR_INVALID_ARG_TYPE'],
    ['null', () => null, 'ERR_INVALID_ARG_TYPE'],
    ['an object with valueOf', (n) => ({ valueOf: () => n }), 'ERR_INVALID_ARG_TYPE'],
    ['an object whose fd is a string', (n) => ({ fd: `${n}` }), 'ERR_INVALID_ARG_TYPE'],
  ])('%s is no descriptor and no flag', async (_, spoil, code) => {
    expect(await outcome(call('unlinkat', spoil(dfd), 'f'))).toBe(code);
    expect(await outcome(call('unlinkat', dfd, 'f', spoil(0)))).toBe(code);
    expect(await outcome(call('funlinkat', spoil(dfd), 'f', fd))).toBe(code);
    expect(await outcome(call('funlinkat', dfd, 'f', spoil(fd)))).toBe(code);
    expect(await outcome(call('funlinkat', dfd, 'f', fd, spoil(0)))).toBe(code);
  });

  test('a missing fd is not FD_NONE', async () => {
    expect(await failure(call('funlinkat', dfd, 'f', undefined))).toMatchObject({
      code: 'ERR_INVALID_ARG_TYPE',
      message: expect.stringMatching(/^The "fd" argument must be/),
    });
  });

  test('every unknown flag bit is EINVAL', async () => {
    const unknown = [...Array(32).keys()]
      .map((bit) => 1 << bit)
      .filter((flag) => !lib.AtFlag[flag]);
    expect(unknown).toHaveLength(30);
    for (const flag of unknown)
      expect(await outcome(call('unlinkat', dfd, 'f', flag))).toBe('EINVAL');
  });

  test('a long path is never cut to one that exists', async () => {
    for (let length = system.pathMax - 4; length < system.pathMax + 12; length++) {
      const path = `.${'/'.repeat(length - 2)}f🗑`;
      for (const given of [path, Buffer.from(path)]) {
        expect(await outcome(call('unlinkat', dfd, given))).toBe('ENAMETOOLONG');
      }
    }
  });

  test('a 100 MB path gets a message that can be read', async () => {
    for (const path of ['f'.repeat(1e8), Buffer.alloc(1e8, 'f')]) {
      const { code, message } = await failure(call('funlinkat', dfd, path, fd));
      expect([code, message.length < 200]).toEqual(['ENAMETOOLONG', true]);
    }
  });

  test('an fd getter is read once', async () => {
    const numbers = [-1, dfd];
    const shifty = {
      get fd() {
        return numbers.shift();
      },
    };
    expect(await outcome(call('unlinkat', shifty, 'f'))).toBe('EBADF');
  });
});
