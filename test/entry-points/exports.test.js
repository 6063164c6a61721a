'use strict';
const lib = require('unlinkat');
const promises = require('unlinkat/promises');
const { consumer } = require('../support/process/consumer');
const { scratch } = require('../support/run/scratch');
const { runNode } = require('../support/system');

const OPERATIONS = [
  'unlink',
  'unlinkat',
  'funlinkat',
  'openRoot',
  'rm',
  'emptyDir',
  'lock',
  'tempDir',
];
const COMMON = `capabilities AtFlag AT_REMOVEDIR AT_RESOLVE_BENEATH AT_FDCWD FD_NONE UnlinkError
  NotFoundError NotDirectoryError IsDirectoryError NameTooLongError AccessDeniedError
  SymlinkLoopError NotPermittedError IoError IntegrityError ReadOnlyFileSystemError BadAddressError
  NoSpaceError BadDescriptorError NotEmptyError InvalidArgumentError NotCapableError
  FileReplacedError Root`.split(/\s+/);

const EXPORTS = {
  unlinkat: [...COMMON, ...OPERATIONS, ...OPERATIONS.map((name) => `${name}Sync`), 'promises'],
  'unlinkat/promises': [...COMMON, ...OPERATIONS],
};

test.each(Object.entries(EXPORTS))(
  '%s exports these and no more, to require and import',
  (entry, names) => {
    expect(Object.keys(require(entry)).sort()).toEqual(names.toSorted());
    const cwd = consumer({
      'main.mjs': `
      import { createRequire } from 'node:module';
      import { ${names} } from '${entry}';
      const required = createRequire(import.meta.url)('${entry}');
      const same = Object.entries({ ${names} }).filter(([name, value]) => value === required[name]);
      console.log(JSON.stringify(same.map(([name]) => name)));`,
    });
    expect(JSON.parse(runNode(['main.mjs'], { cwd }).stdout)).toEqual(names);
  },
);

test('both entry points reach one copy of the code', () => {
  expect(lib.promises).toBe(promises);
  for (const name of COMMON) expect(promises[name]).toBe(lib[name]);
});

test('so they do when a tool evaluates each by itself, as vitest does for a linked package', () => {
  const script = `
    const { createRequire } = require('node:module');
    const [lib, promises] = ['unlinkat', 'unlinkat/promises'].map((name) => {
      const [file, module] = [require.resolve(name), { exports: {} }];
      const source = require('node:fs').readFileSync(file, 'utf8');
      new Function('module', 'exports', 'require', source)(module, module.exports, createRequire(file));
      return module.exports;
    });
    Promise.all([promises.unlink('missing').catch((error) => error), promises.openRoot('.')]).then(
      ([error, root]) => console.log(error instanceof lib.UnlinkError, root instanceof lib.Root),
    );`;
  const { stdout } = runNode(['main.js'], { cwd: consumer({ 'main.js': script }) });
  expect(stdout).toBe('true true\n');
});

test("the constants have FreeBSD's values", () => {
  expect(lib).toMatchObject({
    AtFlag: { NONE: 0, REMOVEDIR: 0x800, RESOLVE_BENEATH: 0x2000 },
    AT_REMOVEDIR: 0x800,
    AT_RESOLVE_BENEATH: 0x2000,
    AT_FDCWD: -100,
    FD_NONE: -200,
  });
});

test('instanceof holds in each of two jest files that share a process', () => {
  const text = `
    const lib = require('unlinkat');
    test('instanceof', async () => {
      const error = await lib.promises.unlink(__dirname + '/missing').catch((error) => error);
      expect([error instanceof lib.NotFoundError, error instanceof Error]).toEqual([true, true]);
    });`;
  const cwd = consumer({
    'one.test.js': text,
    'two.test.js': text,
    'package.json': '{ "jest": { "transform": {}, "cacheDirectory": "cache" } }',
  });
  const args = [require.resolve('jest/bin/jest'), '--runInBand', '--detectOpenHandles', '--json'];
  const { stdout } = runNode(args, { cwd });
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTests: 2, openHandles: [] });
});

test.each(Object.keys(EXPORTS))(
  'a default import of %s works once tsc has compiled it',
  (entry) => {
    const ts = require('typescript');
    const { outputText } = ts.transpileModule(
      `import lib from '${entry}'; console.log(typeof lib.rm);`,
      {
        compilerOptions: { module: 'commonjs', esModuleInterop: true },
      },
    );
    expect(runNode(['main.js'], { cwd: consumer({ 'main.js': outputText }) }).stdout).toBe(
      'function\n',
    );
  },
);

test("it loads under jest.mock('fs'), and removes the real file", () => {
  const file = `${scratch(['f'])}/f`;
  jest.isolateModules(() => {
    for (const name of ['fs', 'node:fs']) jest.doMock(name, () => ({}));
    require('unlinkat').unlinkSync(file);
    for (const name of ['fs', 'node:fs']) jest.dontMock(name);
  });
  expect(require('node:fs').existsSync(file)).toBe(false);
});
