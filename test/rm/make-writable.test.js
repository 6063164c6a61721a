// Unreadable and read-only directories: onFailure, dryRun and makeWritable.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');

const { unreadableMode } = require('../support/system').system;

const MODES = {
  't/ro/sub': 0o500,
  't/ro': 0o555,
  't/none': unreadableMode,
  't/blind': 0o300,
  't/list': 0o400,
};
const TREE = ['t/f', ...Object.keys(MODES).flatMap((name) => [`${name}/`, `${name}/f`])].sort();

/**
 * In a child: removes t with options that are given as source. Returns what was reported, and what
 * is left.
 */
async function remove(
  { becomeWindows, dropRoot, fs, lib, list, outcome },
  { modes, options, isWindows, method },
) {
  if (isWindows) lib = becomeWindows();
  dropRoot();
  for (const [name, mode] of Object.entries(modes)) fs.chmodSync(name, mode);
  const [failures, controller] = [[], new AbortController()];
  const onFailure = ({ code, path }) => failures.push(`${code} ${path}`);
  const all = {
    recursive: true,
    onFailure,
    ...new Function('controller', `return ${options}`)(controller),
  };
  const code = await outcome(() => (method === 'rm' ? lib.promises.rm : lib.rmSync)('t', all));
  const after = {};
  for (const name of Object.keys(modes).reverse()) {
    if (!fs.existsSync(name)) continue;
    after[name] = fs.statSync(name).mode & 0o777;
    fs.chmodSync(name, 0o755);
  }
  return { code, failures: failures.sort(), modes: after, left: list('.') };
}

describe.each([
  ['rm', '', false],
  ['rmSync', 'resolveBeneath', false],
  ['rm', '', true],
])("%s, UNLINKAT_EMULATE='%s', as on Windows: %s", (method, emulate, isWindows) => {
  const run = (options, modes = MODES) =>
    inChild(fastScratch(['t/', ...TREE]), remove, {
      data: { modes, options, isWindows, method },
      env: { UNLINKAT_EMULATE: emulate },
    });

  test('each failure is reported once, and the parents that stay are not', async () => {
    const { code, failures, modes } = await run('{}');
    expect([code, modes]).toEqual(['EACCES', MODES]);
    expect(failures.map((line) => line.replace('list/f', 'list'))).toEqual(
      ['blind', 'list', 'none', 'ro/f', 'ro/sub/f'].map((name) => `EACCES t/${name}`),
    );
  });

  test('makeWritable lets them be removed', async () => {
    expect(await run('{ makeWritable: true }')).toEqual({
      code: 'ok',
      failures: [],
      modes: {},
      left: [],
    });
  });

  needs('macos')('but not one that may be neither read nor searched', async () => {
    expect((await run('{ makeWritable: true }', { 't/none': 0 })).code).toBe(
      isWindows ? 'ok' : 'EACCES',
    );
  });

  test('those that stay get their modes back', async () => {
    const { code, modes, left } = await run(
      "{ makeWritable: true, keep: (e) => e.isDirectory() && 'self' }",
    );
    expect([code, modes, left.filter((name) => !name.endsWith('/'))]).toEqual(['ok', MODES, []]);
  });

  test('also when a callback stops the call', async () => {
    const stop =
      "(e) => { if (e.path === 'ro/sub/f') throw { code: 'MINE' }; return e.isDirectory() && 'self' }";
    const unreadable = { ...MODES, 't/ro': unreadableMode, 't/ro/sub': unreadableMode };
    expect(await run(`{ makeWritable: true, keep: ${stop} }`, unreadable)).toMatchObject({
      code: 'MINE',
      modes: unreadable,
    });
  });

  test("the starting point's parent is never changed", async () => {
    expect(await run('{ makeWritable: true }', { t: 0o500, '.': 0o555 })).toEqual({
      code: 'EACCES',
      failures: ['EACCES t'],
      modes: { t: 0o500, '.': 0o555 },
      left: ['t/'],
    });
  });

  test('a dry run changes no mode, and fails on what it cannot read', async () => {
    const { code, failures, modes, left } = await run('{ makeWritable: true, dryRun: true }');
    expect([code, modes, left]).toEqual(['EACCES', MODES, ['t/', ...TREE]]);
    expect(failures).toEqual(expect.arrayContaining(['EACCES t/blind', 'EACCES t/none']));
  });
});

test('a large read-only tree that threads share gets every mode back', async () => {
  const result = await inChild(fastScratch(), async ({ bush, dropRoot, fs, lib, list }) => {
    bush('t', 2, 3, 600);
    dropRoot();
    const folders = [
      't/',
      ...list('t')
        .filter((name) => name.endsWith('/'))
        .map((name) => `t/${name}`),
    ];
    for (const name of folders) fs.chmodSync(name, 0o555);
    const keep = ({ name }) => name === 'f0';
    await lib.promises.emptyDir('t', { makeWritable: true, keep, concurrency: 8 });
    return [list('t').length, [...new Set(folders.map((name) => fs.statSync(name).mode & 0o777))]];
  });
  expect(result).toEqual([12 + 13, [0o555]]);
});

needs('faults').each([
  [2, 'ok', []],
  [1, 'EBUSY', ['t/d/busy']],
])(
  'with maxRetries %i, only a failure that is not cured is reported',
  async (maxRetries, code, reported) => {
    const result = await inChild(
      fastScratch(['t/d/', 't/d/busy']),
      async ({ inject, lib, outcome }, maxRetries) => {
        inject('unlink@1=EBUSY', 'unlink@2=EBUSY');
        const errors = [];
        const options = {
          recursive: true,
          maxRetries,
          retryDelay: 1,
          onFailure: (e) => errors.push(e),
        };
        const call = lib.promises.rm('t', options);
        const isFirst = (await call.catch((error) => error)) === errors[0];
        return [await outcome(call), errors.map(({ path }) => path), isFirst];
      },
      { faults: true, data: maxRetries },
    );
    expect(result).toEqual([code, reported, true]);
  },
);
