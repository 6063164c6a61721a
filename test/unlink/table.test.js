'use strict';
const fs = require('node:fs');
const { CASES, TREE } = require('../support/inputs/cases');
const { EMULATE_ALL, FORMS, formsOf, loadWith, outcome } = require('../support/forms');
const { fastScratch } = require('../support/run/scratch');
const { system } = require('../support/system');
const { list, without } = require('../support/inputs/tree');

const titled = (cases) =>
  cases.map((row) => [
    `'${row.path.slice(0, 24)}' (${row.path.length}), flags ${row.flags}, holding ${row.held}`,
    row,
  ]);

/** Calls `remove(root, path, fd)` on a new tree, and checks its result and what is left. */
async function check({ path, held, result }, remove) {
  const directory = fastScratch(TREE);
  const root = `${directory}/root`;
  const fd = held && fs.openSync(`${root}/${held}`, 'r');
  const got = await outcome(() => remove(root, path.replace(/^\$/, directory), fd));
  if (held) fs.closeSync(fd);
  expect(result.startsWith('E') ? result.split('|') : ['ok']).toContain(got);
  expect(list(directory)).toEqual(without(TREE, result));
}

describe.each(['', EMULATE_ALL])("UNLINKAT_EMULATE='%s'", (emulate) => {
  const lib = loadWith(jest, emulate);

  test('capabilities() names the back ends', () => {
    const label = (isNative) => (isNative && !emulate ? 'native' : 'emulated');
    expect(lib.capabilities()).toEqual({
      funlinkat: label(system.native.funlinkat),
      resolveBeneath: label(system.native.resolveBeneath),
    });
  });

  describe.each(FORMS)('%s form', (form) => {
    const call = formsOf(lib)[form];

    test.each(titled(CASES))('%s', async (_, row) => {
      const inRoot = (act) => async (root, path, fd) => {
        const dfd = fs.openSync(root, 'r');
        await act(dfd, path, fd).finally(() => fs.closeSync(dfd));
      };
      await check(
        row,
        inRoot((dfd, path, fd = lib.FD_NONE) => call('funlinkat', dfd, path, fd, row.flags)),
      );
      if (row.held) return;
      await check(
        row,
        inRoot((dfd, path) => call('unlinkat', dfd, path, row.flags)),
      );
    });
  });

  describe.each(['', 'Sync'])("Root, with '%s' methods", (suffix) => {
    const confined = CASES.filter(({ flags }) => flags & lib.AT_RESOLVE_BENEATH);

    test.each(titled(confined))('%s', (_, row) =>
      check(row, async (directory, path, fd) => {
        const flags = row.flags & ~lib.AT_RESOLVE_BENEATH;
        const plain = !row.held && { 0: 'unlink', [lib.AT_REMOVEDIR]: 'rmdir' }[flags];
        const root = lib.openRootSync(directory);
        try {
          await root[(plain || 'funlink') + suffix](path, fd ?? lib.FD_NONE, flags);
        } finally {
          await root.close();
        }
      }),
    );
  });
});

test('each emulation can be forced alone, and a misspelt one is refused', () => {
  expect(loadWith(jest, 'resolveBeneath').capabilities()).toEqual({
    ...loadWith(jest, '').capabilities(),
    resolveBeneath: 'emulated',
  });
  expect(loadWith(jest, 'funlinkat').capabilities()).toEqual({
    ...loadWith(jest, '').capabilities(),
    funlinkat: 'emulated',
  });
  expect(() => loadWith(jest, 'beneath')).toThrow(/UNLINKAT_EMULATE.*must list only/);
});
