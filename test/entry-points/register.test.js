'use strict';
const { list } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { consumer } = require('../support/process/consumer');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');
const { runNode } = require('../support/system');

const register = require.resolve('unlinkat/register');
const [extra, graceful, rimraf] = ['fs-extra', 'graceful-fs', 'rimraf'].map((name) =>
  require.resolve(name),
);

test.each(['--import', '--require'])(
  '%s reaches every form, by named import and in a worker',
  (flag) => {
    const cwd = consumer({
      'main.mjs': `
      import { rm, rmSync, unlink, unlinkSync } from 'node:fs';
      import * as promises from 'node:fs/promises';
      import { promisify } from 'node:util';
      import { isMainThread, Worker } from 'node:worker_threads';
      import { NotFoundError } from 'unlinkat';
      const forms = [promisify(rm), rmSync, promisify(unlink), unlinkSync, promises.rm, promises.unlink];
      const errors = await Promise.allSettled(forms.map(async (form) => form('missing')));
      console.log(errors.filter(({ reason }) => reason instanceof NotFoundError).length);
      if (isMainThread) new Worker(new URL(import.meta.url));`,
    });
    expect(runNode([flag, 'unlinkat/register', 'main.mjs'], { cwd }).stdout).toBe('6\n6\n');
    expect(runNode(['main.mjs'], { cwd }).stdout).toBe('0\n0\n');
  },
);

test("only Node's own options are passed on, and a second load changes nothing", async () => {
  const directory = fastScratch(['sync/d/', 'callback/d/', 'promise/d/']);
  const result = await inChild(
    directory,
    async ({ formsOf, fs, outcome }, register) => {
      const first = fs.rm;
      for (const file of Object.keys(require.cache)) delete require.cache[file];
      require(register);
      const foreign = {
        glob: true,
        filter() {},
        keep: 1,
        dryRun: true,
        signal: AbortSignal.abort(),
      };
      const codes = [];
      for (const [form, call] of Object.entries(formsOf(fs))) {
        for (const options of [null, foreign, { ...foreign, recursive: true }]) {
          codes.push(await outcome(call('rm', form, options)));
        }
      }
      return [fs.rm === first, codes];
    },
    { flags: ['--require', register], data: register },
  );
  expect(result).toEqual([
    true,
    Array(3).fill(['ERR_INVALID_ARG_TYPE', 'ERR_FS_EISDIR', 'ok']).flat(),
  ]);
  expect(list(directory)).toEqual([]);
});

needs('vfs')("a file of Node's virtual file systems is removed by Node", () => {
  const script = `const virtual = require('node:vfs').create();
    for (const name of ['/a', '/b', '/c']) virtual.writeFileSync(name, '');
    const at = virtual.mount();
    fs.unlinkSync(at + '/a');
    fs.promises.rm(Buffer.from(at + '/b')).then(() => console.log(fs.readdirSync(at).join()));`;
  expect(runNode(['--experimental-vfs', '--require', register, '-e', script]).stdout).toBe('c\n');
});

test('a worker with flags of its own is reached only if it loads the preload, as the manual says', () => {
  const look =
    "require('node:fs').writeSync(1, `${Symbol.for('unlinkat.register') in require('node:fs')} `)";
  const start = (execArgv) =>
    runNode([
      '--require',
      register,
      '-e',
      `new worker_threads.Worker(${JSON.stringify(look)}, ${JSON.stringify({ eval: true, execArgv })})`,
    ]).stdout;
  expect([start([]), start(['--require', register])]).toEqual(['false ', 'true ']);
});

test('on Windows it patches nothing', () => {
  const script = `const fs = require('node:fs'), { rm } = fs;
    Object.defineProperty(process, 'platform', { value: 'win32' });
    require(${JSON.stringify(register)}) && rm === fs.rm`;
  expect(runNode(['-p', script]).stdout).toBe('true\n');
});

test.each([
  ['before', [extra, graceful, rimraf, register]],
  ['after', [register, extra, graceful, rimraf]],
])('graceful-fs, fs-extra and rimraf work when loaded %s it', async (_, order) => {
  const directory = fastScratch([
    ...[...'abcdef'].flatMap((name) => [`${name}/d/`, `${name}/d/f`]),
    'g',
  ]);
  await inChild(
    directory,
    async (_, modules) => {
      const [extra, graceful, { rimraf, rimrafSync }] = modules.map((file) => require(file));
      await Promise.all([extra.remove('a'), extra.remove('missing'), extra.emptyDir('b')]);
      extra.removeSync('c');
      await rimraf('d*', { glob: true, signal: new AbortController().signal });
      await rimraf('e', { filter: (path) => !path.endsWith('f') });
      rimrafSync('f');
      await require('node:util').promisify(graceful.unlink)('g');
    },
    { flags: order.flatMap((file) => ['--require', file]), data: [extra, graceful, rimraf] },
  );
  expect(list(directory)).toEqual(['b/', 'e/', 'e/d/', 'e/d/f']);
});

describe.each(['fs.promises.rm', 'fs-extra'])('a symlink swap under an unchanged %s', (name) => {
  function play({ fill, fs, race }, { extra, ...options }) {
    const remove = extra
      ? require(extra).remove
      : (path) => fs.promises.rm(path, { recursive: true });
    return race({
      ...options,
      spread: 600,
      setUp() {
        for (const folder of ['outside', 't/a']) fill(folder, 8);
        fs.symlinkSync('../outside', 'link');
      },
      act: () => remove('t'),
      rival: ({ fs, outcomeSync }) => {
        outcomeSync(() => (fs.renameSync('t/a', 't/real'), fs.renameSync('link', 't/a')));
      },
      judge() {
        const wasSwapped = fs.lstatSync('link', { throwIfNoEntry: false }) === undefined;
        for (const path of ['link', 't']) fs.rmSync(path, { recursive: true, force: true });
        if (fs.readdirSync('outside').length < 8) return 'escaped';
        return wasSwapped ? 'swapped' : 'too late';
      },
    });
  }

  async function run(flags, rounds, outcome) {
    const data = { extra: name === 'fs-extra' && extra, rounds, mustSee: [outcome] };
    return report(await inChild(fastScratch(), play, { flags, data }));
  }

  needs('time')('leads it outside', async () => {
    expect((await run([], size(1, 10_000), 'escaped')).escaped).toBeGreaterThan(0);
  });

  test('does not with the preload', async () => {
    const counts = await run(['--require', register], size(100, 10_000), 'swapped');
    expect([counts.escaped, counts.swapped > 0]).toEqual([undefined, true]);
  });
});
