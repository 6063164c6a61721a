// rm against fs.promises.rm on twin trees.
'use strict';
const fs = require('node:fs');
const fc = require('fast-check');
const lib = require('unlinkat');
const arbitrary = require('../support/inputs/arbitrary');
const { FORMS, failure, formsOf, tally } = require('../support/forms');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');
const { build, list } = require('../support/inputs/tree');
const { system } = require('../support/system');

function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/**
 * False for the deliberate differences, which rm/paths.test.js covers, and for a path that leaves.
 */
function isComparable(root, path) {
  const bare = `${root}/${path}`.replace(/\/+$/, '');
  if (path === '' || /\/\.\.?$/.test(bare)) return false;
  const [, prefix, name] = /^(.*)\/([^/]+)$/.exec(bare);
  const parent = attempt(() => fs.realpathSync.native(prefix));
  if (parent !== undefined && !`${parent}/`.startsWith(`${root}/`)) return false;
  const stats = attempt(() => fs.lstatSync(bare));
  if (stats === undefined) return true;
  if (stats.isSymbolicLink() && path.endsWith('/')) return false;

  // fs.rm resolves the path again for each entry, so it must not run through what is removed.
  fs.renameSync(`${parent}/${name}`, `${parent}/${name}~`);
  const stillLeadsThere = attempt(() => fs.lstatSync(`${bare}~`)) !== undefined;
  fs.renameSync(`${parent}/${name}~`, `${parent}/${name}`);
  return stillLeadsThere;
}

test('random paths in random trees give the same outcome and the same remains', async () => {
  const directory = fastScratch();
  const root = `${directory}/root`;
  const options = fc.record({ recursive: fc.boolean(), force: fc.boolean() }, { requiredKeys: [] });
  const counts = {};

  const play = async (tree, path, rm) => {
    fs.mkdirSync(directory, { recursive: true });
    build(directory, tree);
    const result = isComparable(root, path) && { error: await failure(rm(`${root}/${path}`)) };
    const left = list(directory);
    fs.rmSync(directory, { recursive: true });
    fc.pre(result !== false);
    return { ...result, left };
  };

  await fc.assert(
    fc.asyncProperty(
      arbitrary.tree,
      arbitrary.shortPath,
      options,
      fc.constantFrom(...FORMS),
      async (tree, path, options, form) => {
        const theirs = await play(tree, path, (whole) => fs.promises.rm(whole, options));
        const ours = await play(tree, path, (whole) => formsOf(lib)[form]('rm', whole, options));
        // We open the parent first, and so can meet its error before the kernel measures the name.
        const isTooLong = theirs.error?.code === 'ENAMETOOLONG';
        if (isTooLong && system.mayBeTooLong?.includes(ours.error?.code)) theirs.error = ours.error;
        expect(ours).toEqual(theirs);
        tally(
          [ours.error?.code ?? (ours.left.length < tree.length ? 'removed' : 'forced')],
          counts,
        );
      },
    ),
    { seed: 1, numRuns: size(400, 50_000) },
  );
  expect(Object.keys(report(counts))).toEqual(
    expect.arrayContaining(['removed', 'forced', 'ENOENT', 'ENOTDIR', 'ELOOP', 'ERR_FS_EISDIR']),
  );
});
