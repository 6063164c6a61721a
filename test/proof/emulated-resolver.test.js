// The emulation of RESOLVE_BENEATH against the kernel, on twin trees: the same error, and the same
// entry removed.
'use strict';
const fs = require('node:fs');
const { inChild } = require('../support/process/child');
const { loadWith, outcomeSync } = require('../support/forms');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');
const { list } = require('../support/inputs/tree');

function compare({ build, fs, lib, list, outcomeSync, system, tally }, { modules, trees }) {
  const assert = require('node:assert/strict');
  const [fc, arbitrary] = modules.map((file) => require(file));
  for (const file of Object.keys(require.cache))
    if (file.includes('/dist/')) delete require.cache[file];
  process.env.UNLINKAT_EMULATE = 'resolveBeneath';
  const twins = [lib, require(modules[2])];
  assert.deepEqual(
    twins.map((twin) => twin.capabilities().resolveBeneath),
    ['native', 'emulated'],
  );
  // Root may search any directory.
  if (process.getuid() === 0) process.setuid(65534);

  function play(twin, tree, modes, calls) {
    const directory = fs.mkdtempSync(`${process.cwd()}/twin`);
    build(directory, [...tree, 'a/', 'a/b', 'b']);
    const folders = tree
      .filter((line) => /^[^ ]*\/$/.test(line))
      .map((line) => `${directory}/${line}`);
    const handles = folders.map((folder) => fs.openSync(folder, 'r'));
    handles.slice(1).forEach((fd, index) => fs.fchmodSync(fd, modes[index % modes.length]));
    const results = calls.map(([path, flags]) =>
      outcomeSync(() => twin.unlinkatSync(handles[0], path, flags | lib.AT_RESOLVE_BENEATH)),
    );
    for (const fd of handles) (fs.fchmodSync(fd, 0o700), fs.closeSync(fd));
    const left = list(directory);
    fs.rmSync(directory, { recursive: true });
    return { results, left };
  }

  const counts = {};
  const modes = fc.array(fc.constantFrom(0o700, 0o700, 0o700, 0o700, 0o300, 0o100, 0o600), {
    minLength: 1,
  });
  const call = fc.tuple(arbitrary.path, fc.constantFrom(0, 0, lib.AT_REMOVEDIR));
  const calls = fc.array(call, { minLength: 25, maxLength: 25 });
  fc.assert(
    fc.property(arbitrary.tree, modes, calls, (...input) => {
      const [kernel, emulated] = twins.map((twin) => play(twin, ...input));
      const explained = kernel.results.map((code, index) =>
        code === 'ENAMETOOLONG' && system.mayBeTooLong?.includes(emulated.results[index])
          ? emulated.results[index]
          : code,
      );
      assert.deepEqual(emulated, { ...kernel, results: explained });
      assert.ok(['a/b', 'b'].every((outside) => emulated.left.includes(outside)));
      tally(emulated.results, counts);
    }),
    { seed: 1, numRuns: trees },
  );
  return counts;
}

needs('kernelBeneath')('random paths in random trees', async () => {
  const directory = fastScratch();
  fs.chmodSync(directory, 0o777);
  const modules = ['fast-check', '../support/inputs/arbitrary', 'unlinkat'].map((m) =>
    require.resolve(m),
  );
  const data = { modules, trees: size(400, 40_000) };
  const counts = report(await inChild(directory, compare, { data, env: { UNLINKAT_EMULATE: '' } }));
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([
      'ok',
      'EACCES',
      'ELOOP',
      'ENOENT',
      'ENOTCAPABLE',
      'ENOTDIR',
      'ENOTEMPTY',
    ]),
  );
});

describe('beyond what random paths reach', () => {
  const emulated = loadWith(jest, 'resolveBeneath');

  test.each([
    [40, 'ok'],
    [41, 'ELOOP'],
  ])('a chain of %i links: %s', (length, expected) => {
    const links = Array.from({ length }, (_, index) => `${index + 1} => ${index}`);
    const root = emulated.openRootSync(fastScratch(['0/', '0/f', ...links]));
    expect(outcomeSync(() => root.unlinkSync(`${length}/f`))).toBe(expected);
    root.closeSync();
  });

  test('200 levels down and up again need few descriptors', async () => {
    const tree = ['d/', 'd/f', 'f', 'd/'.repeat(200)];
    const directory = fastScratch(tree);
    const results = await inChild(
      directory,
      ({ lib, outcomeSync }) =>
        [199, 201].map((up) =>
          outcomeSync(() =>
            lib.openRootSync('.').unlinkSync(`${'d/'.repeat(200)}${'../'.repeat(up)}f`),
          ),
        ),
      { descriptorLimit: 64, env: { UNLINKAT_EMULATE: 'resolveBeneath' } },
    );
    expect(results).toEqual(['ok', 'ENOTCAPABLE']);
    expect(list(directory).filter((name) => name.endsWith('f'))).toEqual(['f']);
  });
});
