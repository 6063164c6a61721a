// What is measured, and against whom.
'use strict';
const fs = require('node:fs');
const { rimraf } = require('rimraf');
const lib = require('unlinkat');
const inputs = require('./inputs');
const { cLoop, inNewNode, remover } = require('./processes');

/**
 * @typedef {import('./measure').Row} Row
 * @typedef {import('./measure').Contender} Contender
 * @typedef {Pick<typeof lib, 'unlinkSync' | 'rmSync'> & {
 *   promises: Pick<typeof lib.promises, 'unlink' | 'rm'> }} Library
 */

const FILES = 20_000;
const recursive = { recursive: true };

/** @type {(remove: (path: string) => void) => Contender} */
const inLoop = (remove) => (paths) => {
  for (const path of paths) remove(path);
};

/** @type {(remove: (path: string) => Promise<unknown>) => Contender} */
const oneByOne = (remove) => async (paths) => {
  for (const path of paths) await remove(path);
};

/** @type {(remove: (path: string) => Promise<unknown>) => Contender} */
const atOnce = (remove) => (paths) => Promise.all(paths.map((path) => remove(path)));

/** @type {(make: (library: Library) => Contender) => Record<string, Contender>} */
const beside = (make) => ({ unlinkat: make(lib), fs: make(/** @type {Library} */ (fs)) });

/** @param {unknown} error */
function expectMissing(error) {
  if (/** @type {NodeJS.ErrnoException} */ (error).code !== 'ENOENT') throw error;
}

/** @type {Contender} */
function throughRoot(paths, directory) {
  const root = lib.openRootSync(directory);
  const calls = paths.map((path) => root.unlink(path.slice(directory.length + 1)));
  return Promise.all([...calls, root.close()]);
}

/** @type {(remove: (path: string, fd: number) => void) => Contender} */
const whileOpen = (remove) => (paths) => {
  // The closes are timed, since that is when the files are freed. The opens are not.
  let ms = 0;
  for (let first = 0; first < paths.length; first += 200) {
    const open = paths
      .slice(first, first + 200)
      .map((path) => ({ path, fd: fs.openSync(path, 'r') }));
    const start = performance.now();
    for (const { path, fd } of open) remove(path, fd);
    for (const { fd } of open) fs.closeSync(fd);
    ms += performance.now() - start;
  }
  return { ms };
};

/** @type {(scratch: string) => Row[]} */
function unlinkRows(scratch) {
  /** @type {Row['setUp']} */
  const setUp = (directory) => inputs.files(directory, FILES);
  /** @type {Row['setUp']} */
  const missing = (directory) => (fs.mkdirSync(directory), inputs.names(directory, FILES));
  return [
    {
      name: 'unlinkSync, 20,000 files',
      setUp,
      contenders: { ...beside((library) => inLoop(library.unlinkSync)), 'C loop': cLoop(scratch) },
    },
    {
      name: 'unlink, awaited one by one',
      setUp,
      contenders: beside(({ promises }) => oneByOne(promises.unlink)),
    },
    {
      name: 'unlink, all at once',
      setUp,
      contenders: beside(({ promises }) => atOnce(promises.unlink)),
    },
    {
      name: 'Root.unlink of a/b/file, all at once',
      setUp: (directory) => inputs.files(`${directory}/a/b`, FILES),
      contenders: { unlinkat: throughRoot, fs: atOnce(fs.promises.unlink) },
    },
    {
      name: 'funlinkatSync',
      setUp,
      contenders: {
        unlinkat: whileOpen((path, fd) => lib.funlinkatSync(lib.AT_FDCWD, path, fd)),
        fs: inLoop(fs.unlinkSync),
      },
    },
    {
      name: 'ENOENT, unlinkSync',
      setUp: missing,
      contenders: beside((library) =>
        inLoop((path) => {
          try {
            library.unlinkSync(path);
          } catch (error) {
            expectMissing(error);
          }
        }),
      ),
    },
    {
      name: 'ENOENT, unlink, all at once',
      setUp: missing,
      contenders: beside(({ promises }) =>
        atOnce((path) => promises.unlink(path).catch(expectMissing)),
      ),
    },
    {
      name: 'ENOENT, rmSync with force',
      setUp: missing,
      contenders: beside((library) => inLoop((path) => library.rmSync(path, { force: true }))),
    },
  ];
}

/** @type {(scratch: string) => Row[]} */
function rmRows(scratch) {
  const awaited = beside(({ promises }) => oneByOne((path) => promises.rm(path, recursive)));
  const sync = beside((library) => inLoop((path) => library.rmSync(path, recursive)));
  const everyone = {
    ...awaited,
    'fs.rmSync': inLoop((path) => fs.rmSync(path, recursive)),
    rimraf: oneByOne((path) => rimraf(path)),
    ...remover(scratch, 'rm -rf', 'rm', ['-rf']),
    ...remover(scratch, 'rmz', 'rmz', []),
  };
  /** @type {Row['setUp']} */
  const singles = (directory) => inputs.files(directory, 2000);
  /** @type {Row['setUp']} */
  const smallTrees = (directory) =>
    inputs.names(directory, 500).flatMap((top) => inputs.wide(top, 10));
  return [
    {
      name: 'rm, 22,408 files in 2,801 directories',
      setUp: (at) => inputs.tree(at),
      contenders: everyone,
    },
    {
      name: 'rm, one directory of 100,000 files',
      setUp: (at) => inputs.wide(at, 100_000),
      contenders: everyone,
    },
    { name: 'rm, node_modules', setUp: inputs.nodeModules, contenders: everyone },
    { name: 'rm, a file, 2,000 times', setUp: singles, contenders: awaited },
    { name: 'rmSync, a file, 2,000 times', setUp: singles, contenders: sync },
    { name: 'rm, a ten-file tree, 500 times', setUp: smallTrees, contenders: awaited },
    { name: 'rmSync, a ten-file tree, 500 times', setUp: smallTrees, contenders: sync },
  ];
}

/** @type {() => Row[]} */
function scaleRows() {
  /** @type {(name: string, make: (directory: string, size: number) => string[], size: number, run: Contender) => Row} */
  const row = (name, make, size, run) => ({
    name: `scale, ${name}`,
    setUp: (directory, contender) => make(directory, contender === '1x' ? size : 10 * size),
    contenders: { '1x': run, '10x': run },
  });
  const rm = inNewNode(
    'await rm(paths[0], { recursive: true })',
    "const { rm } = require('unlinkat/promises')",
  );
  return [
    row('unlinkSync', inputs.files, FILES, inLoop(lib.unlinkSync)),
    row('unlink, awaited one by one', inputs.files, FILES, oneByOne(lib.promises.unlink)),
    row('unlink, all at once', inputs.files, FILES, atOnce(lib.promises.unlink)),
    row('rm, 22,408 files in 2,801 directories', inputs.forest, 1, rm),
    row('rm, one directory of 100,000 files', inputs.wide, 100_000, rm),
    row('rm, 1,000 levels', inputs.chain, 1000, rm),
  ];
}

/** @type {(scratch: string) => Row[]} */
function allRows(scratch) {
  /** @param {string} name */
  const load = (name) => inNewNode(`require('${name}')`);
  const contenders = { unlinkat: load('unlinkat'), rimraf: load('rimraf') };
  return [
    ...unlinkRows(scratch),
    ...rmRows(scratch),
    { name: 'require', setUp: () => [], contenders },
    ...scaleRows(),
  ];
}

module.exports = { allRows };
