// Every command line in the manual and in --help.
'use strict';
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { list, without } = require('../support/inputs/tree');
const { fastScratch } = require('../support/run/scratch');
const { shell } = require('./command');

const TREE = [
  ...['a.txt', 'b.txt', 'build/', 'build/.gitkeep', 'build/f', 'logs/', 'logs/new'],
  ...[
    'dist/',
    'dist/.git/',
    'dist/.git/HEAD',
    'dist/.gitkeep',
    'dist/a.map',
    'dist/s/',
    'dist/s/b.map',
  ],
  ...[
    'packages/',
    'packages/a/',
    'packages/a/dist/',
    'packages/a/dist/app.js',
    'packages/a/dist/index.html',
  ],
  ...['uploads/', 'uploads/album/', 'uploads/album/cat.png'],
];

const REMOVES = {
  '-rf build': ['build/'],
  '--empty --keep .gitkeep build': ['build/f'],
  "-f --glob 'dist/**/*.map'": ['dist/a.map', 'dist/s/b.map'],
  '--empty --older-than 7d uploads': [],
  '--empty --older-than 7d logs': [],
  '-r --older-than 36h --time mtime uploads': ['uploads/album/cat.png'],
  '--root uploads -- album/cat.png': ['uploads/album/cat.png'],
  "--glob --keep b.txt '**/*.txt'": ['a.txt'],
  "-rf --glob 'dist/*' '!dist/a.map'": ['dist/s/'],
  "-rf --glob 'packages/*/dist/*' --keep ./index.html": ['packages/a/dist/app.js'],
  "--empty --keep '*.map' dist": ['dist/.git/', 'dist/.gitkeep'],
  '--keep album uploads/album/cat.png': [],
  "--keep 'a*' uploads/album/cat.png": ['uploads/album/cat.png'],
};

function leftBy(line) {
  const directory = fastScratch(TREE);
  fs.utimesSync(`${directory}/uploads/album/cat.png`, 1, 1);
  expect(shell(directory, line)).toMatchObject({ status: 0 });
  return list(directory);
}

const pages = ['README.md', ...fs.readdirSync(`${packageRoot}/docs`).map((name) => `docs/${name}`)];
const manual = pages.map((page) => fs.readFileSync(`${packageRoot}/${page}`, 'utf8')).join('');
const text = manual + shell(fastScratch(), 'unlinkat -h').stdout;
const lines = new Set(text.match(/(?<=(^ *|": ")unlinkat )-.*?(?="| {2}| #|$)/gm));

test('each example has an expected result', () => {
  expect([...lines].sort()).toEqual(Object.keys(REMOVES).sort());
});

test.each([...lines])('%s', (args) => {
  expect(leftBy(`unlinkat ${args}`)).toEqual(without(TREE, ...REMOVES[args]));
});

const pairs = [...manual.matchAll(/^\| `((?:rimraf|del-cli) .*?)` +\| `(.*?)`/gm)];

test.each(pairs.map(([, theirs, ours]) => [ours, theirs]))(
  '%s leaves what %s does',
  (ours, theirs) => {
    expect(leftBy(ours)).toEqual(
      leftBy(`'${process.execPath}' '${packageRoot}'/node_modules/.bin/${theirs}`),
    );
  },
);

test('the table for del-cli warns of its -d, which is a dry run there and not here', () => {
  const dry = `'${process.execPath}' '${packageRoot}'/node_modules/.bin/del-cli -d dist`;
  expect([leftBy(dry), leftBy('unlinkat -rf -d dist')]).toEqual([
    without(TREE),
    without(TREE, 'dist/'),
  ]);
  expect(manual.includes("del-cli's `-d`")).toBe(true);
});

test.each([
  ["-rf --glob 'dist/**'", 'dist/.gitkeep', "rimraf --glob 'dist/**'", true],
  ['-rf ../dist', 'dist/', 'del-cli ../dist', false],
])('%s differs as the manual says', (ours, name, theirs, staysHere) => {
  const start = ours.includes('..') ? 'cd build;' : '';
  const stays = (line) => leftBy(`${start} ${line}; true`).includes(name);
  const other = `'${process.execPath}' '${packageRoot}'/node_modules/.bin/${theirs}`;
  expect([stays(`unlinkat ${ours}`), stays(other)]).toEqual([staysHere, !staysHere]);
  expect(manual.includes(`| \`${ours}\``)).toBe(true);
});

test('-i is wrong usage', () => {
  const directory = fastScratch(['f']);
  expect([shell(directory, 'unlinkat -i f').status, list(directory)]).toEqual([2, ['f']]);
});
