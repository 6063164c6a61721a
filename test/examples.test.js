// Runs every JavaScript example in the manual. A comment that starts with an arrow is its output.
'use strict';
const fs = require('node:fs');
const { packageRoot } = require('../scripts/node-gyp');
const { consumer } = require('./support/consumer');
const { runNode } = require('./support/system');
const { build, list, without } = require('./support/tree');

const TREE = [
  'a.txt',
  'app.lock',
  'b.txt',
  'build/',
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

test.each(examples)('$heading', ({ heading, code }) => {
  const project = consumer({ 'example.mjs': code });
  const cwd = `${project}/work`;
  build(project, ['work/']);
  build(cwd, TREE);
  fs.utimesSync(`${cwd}/app.lock`, 0, 0);

  const { status, stdout, stderr } = runNode(['../example.mjs'], { cwd });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(list(cwd)).toEqual(without(TREE, ...REMOVES[heading]));
  const promised = code.match(/(?<=\/\/ → ).*/g);
  if (promised) expect(stdout.trim().split('\n')).toEqual(promised);
});
