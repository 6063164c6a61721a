// Random trees with random verdicts, against a model.
'use strict';
const fs = require('node:fs');
const fc = require('fast-check');
const lib = require('unlinkat');
const { FORMS, formsOf, loadAsWindows, tally } = require('../support/forms');
const arbitrary = require('../support/inputs/arbitrary');
const { build, bush, chain, list, portable } = require('../support/inputs/tree');
const { seeded } = require('../support/race/race');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

const libraries = { addon: lib, windows: loadAsWindows(jest) };
const bare = (line) => line.replace(/\/$| =>.*/, '');

/** The paths that are judged, and those that go. */
function model(start, verdictOf, isEmptied) {
  const [judged, removed] = [[], []];
  function goes(path) {
    const verdict = path === '.' && isEmptied ? 'self' : (judged.push(path), verdictOf(path));
    if (verdict === true) return false;
    const names = fs.lstatSync(`${start}/${path}`).isDirectory()
      ? fs.readdirSync(`${start}/${path}`)
      : [];
    const gone = names.filter((name) => goes(path === '.' ? name : `${path}/${name}`));
    return verdict === false && gone.length === names.length && removed.push(path) > 0;
  }
  goes('.');
  return { judged: judged.sort(), removed: removed.sort() };
}

async function check(start, { seed, odds, form, method, library }) {
  const random = seeded(seed);
  const verdicts = new Map();
  const verdictOf = (path) => {
    if (!verdicts.has(path)) verdicts.set(path, random() < odds && (random() < 0.4 || 'self'));
    return verdicts.get(path);
  };
  const expected = model(start, verdictOf, method === 'emptyDir');
  const before = list(start);

  for (const dryRun of [true, false]) {
    const [judged, removed] = [[], new Set()];
    function keep({ path }) {
      const isPromised = judged.push(path) % 3 === 0 && form !== 'sync';
      return isPromised
        ? new Promise((done) => setImmediate(done, verdictOf(path)))
        : verdictOf(path);
    }
    function onRemove({ path }) {
      const parent = path.replace(/\/?[^/]+$/, '') || '.';
      if (removed.has(path) || removed.has(parent))
        throw new Error(`${path} is reported out of order`);
      removed.add(path);
    }
    await formsOf(libraries[library])[form](method, start, {
      recursive: true,
      keep,
      onRemove,
      dryRun,
    });
    expect({ judged: judged.sort(), removed: [...removed].sort() }).toEqual(expected);
    const left = before.filter((line) => dryRun || !removed.has(bare(line)));
    expect(fs.existsSync(start) && list(start)).toEqual((dryRun || !removed.has('.')) && left);
  }
  if (expected.removed.length === 0) return 'nothing';
  return expected.removed.length < before.length ? 'some' : 'all';
}

const settings = (library) =>
  fc.record({
    seed: fc.integer({ min: 1000, max: 1e9 }),
    odds: fc.constantFrom(0, 0.03, 0.3),
    form: fc.constantFrom(...FORMS),
    method: fc.constantFrom('rm', 'emptyDir'),
    library: fc.constant(library),
  });

async function inNewTree(make, settings) {
  const directory = fastScratch();
  make(directory);
  const result = await check(`${directory}/root`, settings);
  fs.rmSync(directory, { recursive: true });
  return result;
}

test.each([
  ...(process.platform === 'win32' ? [] : [['addon', size(120, 20_000)]]),
  ['windows', size(30, 2000)],
])(
  'the same verdicts asked, removals reported and remains, dry and real: %s',
  async (library, numRuns) => {
    const counts = {};
    await fc.assert(
      fc.asyncProperty(arbitrary.tree, settings(library), async (tree, settings) => {
        tally([await inNewTree((directory) => build(directory, portable(tree)), settings)], counts);
      }),
      { seed: 1, numRuns },
    );
    expect(Object.keys(report(counts))).toEqual(expect.arrayContaining(['all', 'some']));
  },
);

needs('unix')(
  'likewise for trees that threads share, and that are deeper than is held open',
  async () => {
    function make(directory) {
      bush(`${directory}/root`, 3, 4, 5);
      chain(`${directory}/root/deep`, 60, 'd', (level) => build(level, ['f']));
      bush(`${directory}/root/wide`, 0, 0, size(600, 9000));
    }
    const counts = {};
    await fc.assert(
      fc.asyncProperty(
        settings('addon'),
        async (one) => void tally([await inNewTree(make, one)], counts),
      ),
      { seed: 1, numRuns: size(6, 200), endOnFailure: true },
    );
    expect(report(counts).some).toBeGreaterThan(0);
  },
);
