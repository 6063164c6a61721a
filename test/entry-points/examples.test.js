// Runs every JavaScript example in the manual. A comment that starts with an arrow is its output.
'use strict';
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { consumer } = require('../support/process/consumer');
const { runNode } = require('../support/system');
const { build, list, without } = require('../support/inputs/tree');

const TREE = [
  'a.txt',
  'app.lock',
  'b.txt',
  'build/',
  'build/.gitkeep',
  'build/out.js',
  'job.json',
  'uploads/',
  'uploads/album/',
  'uploads/album/cat.png',
  'uploads/link => ..',
];

/** By the heading above each example. */
const REMOVES = {
  unlinkat: ['build/', 'uploads/album/cat.png'],
  'Delete a file that a user names': ['uploads/album/cat.png'],
  'Empty a folder, but keep `.gitkeep`': ['build/out.js'],
  'Remove uploads older than a week': ['uploads/album/cat.png'],
  '`emptyDir(path, options?)`': [],
  'Release or break a lock file': ['app.lock'],
  'Moving from `node:fs` and rimraf': ['a.txt', 'build/'],
  '`unlink(path)`': ['a.txt', 'b.txt'],
  '`unlinkat(dfd, path, flags?)`': ['uploads/album/'],
  '`funlinkat(dfd, path, fd, flags?)`': ['job.json'],
  '`rm(path, options?)`': ['build/'],
  '`openRoot(path)` and `Root`': ['uploads/album/'],
  '`capabilities()`': [],
  Errors: [],
};

const docs = fs.readdirSync(`${packageRoot}/docs`).map((name) => `docs/${name}`);
const examples = ['README.md', 'CONTRIBUTING.md', ...docs].flatMap((page) => {
  const text = fs.readFileSync(`${packageRoot}/${page}`, 'utf8');
  return [...text.matchAll(/^```js\n(.*?)^```/gms)].map(({ 1: code, index }) => {
    const headings = text.slice(0, index).match(/(?<=^#+ ).*/gm);
    return { heading: headings.at(-1), code };
  });
});

test('each example has an expected result', () => {
  expect(examples.map(({ heading }) => heading).sort()).toEqual(Object.keys(REMOVES).sort());
});

/** Runs the code beside a new tree. Returns the lines that it printed, and what is left. */
function run(code) {
  const project = consumer({ 'example.mjs': code });
  const cwd = `${project}/work`;
  build(project, ['work/']);
  build(cwd, TREE);
  for (const old of ['app.lock', 'uploads/album/cat.png']) fs.utimesSync(`${cwd}/${old}`, 0, 0);

  const { status, stdout, stderr } = runNode(['../example.mjs'], { cwd });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return { printed: stdout.trim().split('\n'), left: list(cwd) };
}

test.each(examples)('$heading', ({ heading, code }) => {
  const { printed, left } = run(code);
  expect(left).toEqual(without(TREE, ...REMOVES[heading]));
  const promised = code.match(/(?<=\/\/ → ).*/g);
  if (promised) expect(printed).toEqual(promised);
});

/** Runs a recipe as it stands, and then `more`, which sees its names. Returns what `more` does. */
function afterRecipe(heading, more) {
  const { code } = examples.find((example) => example.heading === heading);
  const { printed, left } = run(`${code}
    console.log(JSON.stringify(await (${more})(await import('node:fs'))));`);
  return { value: JSON.parse(printed.at(-1)), left };
}

/* global deleteUpload, takeLock, removeLock */

test('the upload recipe answers 4xx to whatever a stranger sends', () => {
  const { value, left } = afterRecipe('Delete a file that a user names', async (fs) => {
    fs.writeFileSync('uploads/file', '');
    fs.symlinkSync('loop', 'uploads/loop');
    const names = [
      ...['album', 'album/', '', '.', '..', '../a.txt', `${process.cwd()}/a.txt`, 'link/'],
      ...['file/x', 'file/', 'loop/x', 'n'.repeat(300), 'a/'.repeat(9000), 'file\0', '\ud800'],
      ...[undefined, null, 7, ['file'], { length: 1 }],
    ];
    const statuses = await Promise.all(names.map(deleteUpload));
    for (const name of ['file', 'loop']) fs.unlinkSync(`uploads/${name}`);
    return statuses;
  });
  expect(new Set(value)).toEqual(new Set([400, 403, 404]));
  expect(left).toEqual(without(TREE, 'uploads/album/cat.png'));
});

test('the lock recipe has one holder, whether the lock is absent, held, stale or lost', () => {
  const { value } = afterRecipe('Release or break a lock file', async (fs) => {
    const contend = async () =>
      (await Promise.all(Array(8).fill('app.lock').map(takeLock))).filter(Boolean);
    const absent = await contend();
    const held = await contend();
    fs.utimesSync('app.lock', 0, 0);
    const stale = await contend();
    await removeLock('app.lock', absent[0]);
    const survives = fs.existsSync('app.lock');
    await Promise.all([...absent, ...stale].map((lock) => lock.close()));
    return [absent.length, held.length, stale.length, survives];
  });
  expect(value).toEqual([1, 0, 1, true]);
});
