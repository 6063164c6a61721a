// What is measured, and against whom.
import { rimraf } from 'rimraf';
import { packageRoot } from '../node-gyp';
import * as inputs from './inputs';
import { lockRows } from './locks';
import type { Contender, Row } from './measure';
import { cLoop, inNewNode, remover, wholeProcess } from './processes';

// Not imported, since tsx would put a getter before each function.
const lib = require('unlinkat') as typeof import('unlinkat');
const fs = require('node:fs') as typeof import('node:fs');

type Library = Pick<typeof fs, 'unlinkSync' | 'rmSync'> & {
  promises: Pick<typeof fs.promises, 'unlink' | 'rm'>;
};
type Remove<Result> = (path: string) => Result;

const MANY = 20_000;
/** For loops, in which the count changes nothing: short rounds leave noise less time. */
const FEW = 4000;
const recursive = { recursive: true };

function inLoop(remove: Remove<void>): Contender {
  return (paths) => {
    for (const path of paths) remove(path);
  };
}

function oneByOne(remove: Remove<Promise<unknown>>): Contender {
  return async (paths) => {
    for (const path of paths) await remove(path);
  };
}

function atOnce(remove: Remove<Promise<unknown>>): Contender {
  return (paths) => Promise.all(paths.map((path) => remove(path)));
}

function beside(make: (library: Library) => Contender): Record<string, Contender> {
  return { unlinkat: make(lib), fs: make(fs) };
}

function expectMissing(error: unknown): void {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
}

/** A server always has a Root. With none alive, a full collection discards their optimised code. */
let latestRoot: import('unlinkat').Root | undefined;

const throughRoot: Contender = (paths, directory) => {
  latestRoot?.closeSync();
  const root = (latestRoot = lib.openRootSync(directory));
  return Promise.all(paths.map((path) => root.unlink(path.slice(directory.length + 1))));
};

/** The closes are timed, since that is when the files are freed. The opens are not. */
const whileOpen: Contender = (paths) => {
  let ms = 0;
  for (let first = 0; first < paths.length; first += 200) {
    const open = paths
      .slice(first, first + 200)
      .map((path) => ({ path, fd: fs.openSync(path, 'r') }));
    const start = performance.now();
    for (const { path, fd } of open) lib.funlinkatSync(lib.AT_FDCWD, path, fd);
    for (const { fd } of open) fs.closeSync(fd);
    ms += performance.now() - start;
  }
  return { ms };
};

function unlinkRows(scratch: string): Row[] {
  const inC = cLoop(scratch);
  const few: Row['setUp'] = (directory) => inputs.files(directory, FEW);
  const missing: Row['setUp'] = (directory) => (
    fs.mkdirSync(directory),
    inputs.names(directory, FEW)
  );
  const failing = (library: Library): Contender =>
    inLoop((path) => {
      try {
        library.unlinkSync(path);
      } catch (error) {
        expectMissing(error);
      }
    });
  return [
    {
      name: 'unlinkSync',
      setUp: few,
      share: 3,
      contenders: { ...beside((library) => inLoop(library.unlinkSync)), 'C loop': inC(1) },
    },
    { name: 'unlinkSync, failing', setUp: missing, share: 3, contenders: beside(failing) },
    {
      name: 'unlink, awaited one by one',
      setUp: few,
      contenders: beside(({ promises }) => oneByOne(promises.unlink)),
    },
    {
      name: 'unlink, 20,000 at once',
      setUp: (directory) => inputs.files(directory, MANY),
      contenders: {
        ...beside(({ promises }) => atOnce(promises.unlink)),
        'C on two threads': inC(2),
      },
    },
    {
      name: 'Root.unlink of a/b/file, 20,000 at once',
      setUp: (directory) => inputs.files(`${directory}/a/b`, MANY),
      contenders: { unlinkat: throughRoot, fs: atOnce(fs.promises.unlink) },
    },
    {
      name: 'funlinkatSync',
      setUp: few,
      contenders: { unlinkat: whileOpen, 'fs.unlinkSync': inLoop(fs.unlinkSync) },
    },
    {
      name: 'unlink, failing, at once',
      setUp: missing,
      contenders: beside(({ promises }) =>
        atOnce((path) => promises.unlink(path).catch(expectMissing)),
      ),
    },
    {
      name: 'unlink with a callback, at once',
      setUp: few,
      contenders: {
        unlinkat: atOnce((path) => new Promise((resolve) => lib.unlink(path, resolve))),
        fs: atOnce((path) => new Promise((resolve) => fs.unlink(path, resolve))),
      },
    },
    {
      name: 'rmSync of a missing path',
      setUp: missing,
      contenders: beside((library) => inLoop((path) => library.rmSync(path, { force: true }))),
    },
  ];
}

function rmRows(scratch: string): Row[] {
  const awaited = beside(({ promises }) => oneByOne((path) => promises.rm(path, recursive)));
  const sync = beside((library) => inLoop((path) => library.rmSync(path, recursive)));
  const everyone = {
    unlinkat: oneByOne((path) => lib.promises.rm(path, recursive)),
    ...remover(scratch, 'rmz'),
    ...remover(scratch, 'rm -rf'),
    fs: oneByOne((path) => fs.promises.rm(path, recursive)),
    'fs.rmSync': inLoop((path) => fs.rmSync(path, recursive)),
    rimraf: oneByOne((path) => rimraf(path)),
  };
  const singles: Row['setUp'] = (directory) => inputs.files(directory, 2000);
  const smallTrees: Row['setUp'] = (directory) =>
    inputs.names(directory, 200).flatMap((top) => inputs.wide(top, 10));
  const wide: Row['setUp'] = (directory) => inputs.wide(directory, 100_000);
  // A ctime cannot be set back, so the limit lies ahead, and all of the tree is older.
  const tomorrow = new Date(Date.now() + 86_400_000);
  const oldEnough = ['!', '-newermt', tomorrow.toISOString()];
  const { unlinkat, fs: byFs } = everyone;
  const onDisk = {
    share: 0.5,
    isOnDisk: true,
    contenders: { unlinkat, ...remover(scratch, 'rmz'), fs: byFs },
  } as const;
  return [
    { name: 'on a disk, rm of the tree', setUp: (at) => inputs.tree(at), ...onDisk },
    { name: 'on a disk, rm of node_modules', setUp: inputs.nodeModules, ...onDisk },
    { name: 'rm of the tree', setUp: (at) => inputs.tree(at), contenders: everyone },
    {
      name: 'rm of the tree, with keep',
      setUp: (at) => inputs.tree(at),
      contenders: {
        unlinkat: oneByOne((path) =>
          lib.promises.rm(path, { ...recursive, keep: ({ mtimeMs }) => mtimeMs < 0 }),
        ),
        rimraf: oneByOne((path) =>
          rimraf(path, { filter: async (file) => (await fs.promises.lstat(file)).mtimeMs > 0 }),
        ),
        'rimraf, lstatSync': oneByOne((path) =>
          rimraf(path, { filter: (file) => fs.lstatSync(file).mtimeMs > 0 }),
        ),
      },
    },
    {
      name: 'rm of the tree, with olderThan',
      setUp: (at) => inputs.tree(at),
      contenders: {
        unlinkat: oneByOne((path) => lib.promises.rm(path, { ...recursive, olderThan: tomorrow })),
        ...remover(scratch, 'find -delete', (paths) => [...paths, ...oldEnough, '-delete']),
      },
    },
    { name: 'rm of one wide directory', setUp: wide, share: 0.2, contenders: everyone },
    { name: 'rm of node_modules', setUp: inputs.nodeModules, share: 0.2, contenders: everyone },
    { name: 'rm of a file', setUp: singles, contenders: awaited },
    { name: 'rmSync of a file', setUp: singles, contenders: sync },
    { name: 'rm of a ten-file tree', setUp: smallTrees, contenders: awaited },
    { name: 'rmSync of a ten-file tree', setUp: smallTrees, contenders: sync },
  ];
}

function commandRows(): Row[] {
  const node = (script: string, ...flags: string[]): Contender =>
    wholeProcess(process.execPath, `${packageRoot}/${script}`, ...flags);
  const contenders = {
    unlinkat: node('dist/cli.js', '-rf'),
    'rm -rf': wholeProcess('rm', '-rf'),
    rimraf: node('node_modules/.bin/rimraf'),
  };
  const glob = (flags: string[], script: string): Contender => {
    const run = wholeProcess(process.execPath, `${packageRoot}/${script}`, ...flags);
    return (_, directory) => run([`${directory}/**/{f1,f2,f3}`]);
  };
  const keeping = (count: number): Contender => {
    const flags = Array.from({ length: count }, (_, n) => `--keep=d${n}/k`);
    const run = wholeProcess(process.execPath, `${packageRoot}/dist/cli.js`, '-r', ...flags);
    return (_, directory) => run(inputs.names(directory, 1000, 'd'));
  };
  const { unlinkat, rimraf } = contenders;
  return [
    {
      name: 'the command, on 20,000 files',
      setUp: (at) => inputs.files(at, MANY),
      share: 0.5,
      contenders: { unlinkat, rimraf },
    },
    {
      name: 'the command, with a glob',
      setUp: (at) => inputs.tree(at).flatMap((top) => [`${top}/f1`, `${top}/d6/d6/d6/d6/f3`]),
      share: 0.5,
      contenders: {
        unlinkat: glob(['-rf', '--glob'], 'dist/cli.js'),
        rimraf: glob(['--glob'], 'node_modules/.bin/rimraf'),
      },
    },
    {
      name: 'the command, 1,000 directories with --keep',
      setUp: (at) => inputs.names(at, 1000, 'd').flatMap((one) => inputs.files(one, 1)),
      share: 0.3,
      contenders: { '100 paths': keeping(100), '1,000 paths': keeping(1000) },
    },
    { name: 'the command, on the tree', setUp: (at) => inputs.tree(at), contenders },
    { name: 'the command, on one file', setUp: (at) => inputs.files(at, 1), contenders },
  ];
}

function scaleRows(): Row[] {
  type Make = (directory: string, size: number) => string[];
  const row = (name: string, make: Make, size: number, run: Contender): Row => ({
    name: `scale, ${name}`,
    setUp: (directory, contender) => make(directory, contender === '1x' ? size : 10 * size),
    share: 0.15,
    contenders: { '1x': run, '10x': run },
  });
  const rm = (options = ''): Contender =>
    inNewNode(
      `await rm(paths[0], { recursive: true, ${options} })`,
      "const { rm } = require('unlinkat/promises')",
    );
  const slowKeep = 'keep: () => new Promise((done) => setImmediate(done, false))';
  return [
    row('unlink at once', inputs.files, MANY, atOnce(lib.promises.unlink)),
    row('rm of the tree', inputs.forest, 1, rm()),
    row('rm of 100,000 files', inputs.wide, 100_000, rm()),
    row('rm of 3,277 levels', inputs.chain, 3277, rm()),
    row('slow keep, 100,000 files', inputs.wide, 100_000, rm(slowKeep)),
    row('slow keep, 3,277 levels', inputs.chain, 3277, rm(slowKeep)),
  ];
}

export function allRows(scratch: string): Row[] {
  const load = (name: string): Contender => inNewNode(`require('${name}')`);
  const contenders = { unlinkat: load('unlinkat'), rimraf: load('rimraf') };
  return [
    ...unlinkRows(scratch),
    ...rmRows(scratch),
    ...commandRows(),
    ...lockRows(),
    { name: 'require', setUp: () => [], contenders },
    ...scaleRows(),
  ];
}
