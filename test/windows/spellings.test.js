// Command lines that only cmd.exe and Windows' paths make hard. `%CD%` is the tree's own directory.
'use strict';
const { shell } = require('../cli/command');
const { fill, list, without } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

const TREE = ["'q'", 'd/', 'd/.hidden', 'd/[id].js', 'd/a', 'd/a.html', 'd/b.map', 'f', 'q'];
const allBut = (kept) => TREE.filter((name) => /^d\/./.test(name) && name !== kept);

needs('windows').each([
  ["--empty --keep '*.html' d", 0, allBut('d/a.html')],
  ["--empty --keep='*.HTML' d", 0, allBut('d/a.html')],
  ['--empty --keep [ID].js d', 0, allBut('d/[id].js')],
  ['--empty --keep %CD%\\d\\a \\\\?\\%CD%\\d', 0, allBut('d/a')],
  ['--empty --keep \\\\?\\%CD%\\D\\A d', 0, allBut('d/a')],
  ['--empty --keep d\\a %CD:~0,2%d', 0, allBut('d/a')],
  ['--empty --keep %CD:~0,2%d\\a .\\d\\', 0, allBut('d/a')],
  ['-rf %CD:~0,2%', 1, []],
  ['-f --empty %CD:~0,2%.', 1, []],
  ['-f f/', 1, []],
  ['-f f\\', 1, []],
  ['-rf d/*', 0, allBut('d/.hidden')],
  ['-rf d\\?', 0, ['d/a']],
  ['-rf \\\\?\\%CD%\\d\\*.map', 0, ['d/b.map']],
  ['-f d/[id].* d/[ab]*', 0, ['d/[id].js']],
  ["-rf 'd'", 0, ['d/']],
  ["'q'", 0, ["'q'"]],
  ["-f --glob 'd/*.map'", 0, ['d/b.map']],
  ['-f --glob d\\*.{map,html}', 0, ['d/a.html', 'd/b.map']],
  ["--empty --keep 'a b' d", 2, []],
  ['--root d a', 1, []],
])('%s', (args, status, removed) => {
  const directory = scratch(TREE);
  const result = shell(directory, `unlinkat ${args}`);
  expect({ ...result, left: list(directory) }).toEqual({
    status,
    stdout: '',
    stderr: status === 0 ? '' : expect.stringMatching(/^unlinkat: .*\n$/),
    left: without(TREE, ...removed),
  });
});

needs('windows')('a time of birth that moves does not make a directory another', () => {
  const directory = scratch(['d/', 'd/.gitkeep']);
  fill(`${directory}/d/s`, 12);
  expect(shell(directory, 'unlinkat --empty --keep .gitkeep d').status).toBe(0);
  expect(list(directory)).toEqual(['d/', 'd/.gitkeep']);
});
