// What the command selects, by example. The lines run under sh, and under cmd.exe on Windows.
'use strict';
const fs = require('node:fs');
const { clockTick } = require('../support/clock');
const { join } = require('../support/inputs/names');
const { build, fill, list, without } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { asPlainOwner } = require('../support/system');
const { shell } = require('./command');

/** With the directories above each entry. */
function treeOf(words) {
  const lines = words.split(', ');
  const above = lines.flatMap((line) =>
    [...line.split(' =>')[0].matchAll(/\//g)].map(({ index }) => line.slice(0, index + 1)),
  );
  return [...new Set([...above, ...lines])].sort();
}

function check(words, args, removed, { status = 0, says, within = '.' } = {}) {
  const tree = treeOf(words);
  const directory = fastScratch(tree);
  const result = shell(directory, `${within === '.' ? '' : `cd ${within} && `}unlinkat ${args}`);
  expect({ ...result, left: list(directory) }).toEqual({
    status,
    stdout: '',
    stderr: says ? expect.stringMatching(new RegExp(`^unlinkat: .*${says}.*\\n$`)) : '',
    left: without(tree, ...removed.split(', ')),
  });
}

const usage = (says) => ({ status: 2, says });

// [what the line needs, tree, arguments, what goes, what else is expected]
const ROWS = [
  // Exceptions
  [[], 'd/a, d/keep.txt', `-rf --glob 'd/*' '!d/keep.txt'`, 'd/a'],
  [[], 'd/a, d/keep.txt', `-rfg '!keep.*' 'd/*'`, 'd/a'],
  [[], '!a, b', `--glob '!a'`, '!a'],
  [[], '!a, b', `'!a' b`, '!a, b'],
  [[], 'a, b, c', `--glob a '!(b)'`, 'a, c'],
  [[], 'd/a, d/keep.txt', `-rf d/* '!d/keep.txt'`, '', usage('--keep')],
  [[], 'd/a, d/keep.txt', `-rf --glob '{d/*,!d/keep.txt}'`, '', usage('braces.*--keep')],
  [[], 'd/a, d/keep.txt', `-rf --glob 'd/{!keep.txt,*}'`, '', usage('braces.*--keep')],
  [[], 'd/a, d/b, d/c', `--glob "d/{a,!(a|b)}"`, 'd/a, d/c'],
  // A glob's matches start --keep paths, as the shell's would
  [[], 'p/a/d/i.html, p/a/d/x', `-rf --glob 'p/*/d/*' --keep ./i.html`, 'p/a/d/x'],
  [
    ['unix'],
    's/a/now => v2, s/a/v2/app, s/a/v2/x',
    `--empty --glob 's/*' --keep now/app`,
    's/a/v2/x',
  ],
  [[], 'p/a/x, p/a/y/z, p/a/y/w', `-rf --glob 'p/*/x' 'p/*/y/*' --keep y/z`, 'p/a/x, p/a/y/w'],
  [[], 'p/a/d/x, p/b/d/x', `-rf --glob 'p/*/d/*' --keep ../../b/d/x`, 'p/a/d/x'],
  [[], 'p/d/a, p/d/s/k, p/d/s/b', `-rf --glob 'p/d/**' --keep d/a --keep ./k`, 'p/d/s/b'],
  [['unix'], 'p/l => ../o, p/s/k, p/s/x, o/s/f', `-r --glob 'p/*/*' --keep ../p/s/k`, 'p/s/x'],
  [[], 'index.html, a/index.html', `--glob '**/*.html' '!./index.html'`, 'a/index.html'],
  [[], 'a/dist/k, a/dist/x', `-r --glob '**/dist' --keep ./k`, 'a/dist/x'],
  [['unix'], 'a => ., b => ., c => ., f', `-f --glob '${'*/'.repeat(30)}none' f --keep ./k`, 'f'],
  [[], 'd/s/old, e', `--glob '**/old' --keep d`, ''],
  [[], 'd/s/f', `--glob '**/old' --keep d`, '', { status: 1, says: 'nothing matches' }],
  [[], 'a/dist/k, a/dist/x', `-r --glob '**/dist/*' --keep ./k`, 'a/dist/k, a/dist/x'],
  [[], 'a/dist/k, a/dist/x', `-r --glob '**/dist/*' --keep '**/dist/k'`, 'a/dist/x'],
  // Other readings of --keep
  [[], 'd/a.md, d/x', `--empty d --keep '*.{md}'`, 'd/x'],
  [['unix'], 'd/a, d/b, d/x', `--empty d --keep '"a"\n"b\r"'`, 'd/x'],
  [[], 'd/a/x, d/b/y', `--empty d "--keep=d/@(a/x|b/y)"`, '', usage('not closed')],
  [[], 'd/a/x, d/b/y', `--empty d "--keep=d/(a/x|b/y)"`, '', usage('not closed')],
  [[], 'd/a.map, d/b.html, d/c', `-rf --glob 'd/*' "!d/*.(map|html)"`, 'd/c'],
  [[], 'd/a (1), d/a 1', `--empty d --keep "a (1)"`, 'd/a 1'],
  [[], 'd/a, d/b, d/c', `--empty d --keep "{a, b}"`, 'd/c'],
  [[], 'd/a (1), d/b (2), d/c', `--empty d --keep "d/{ a (1) , b (2) }"`, 'd/c'],
  [[], 'd/a, d/b, d/c', `--empty d --keep "d/@(a | b)"`, 'd/c'],
  [['unix'], 'd/k, d/x', `--empty d --keep 'k\r'`, 'd/x'],
  [['unix'], 'd/k, d/k\r, d/x', `--empty d --keep 'k\r'`, 'd/x'],
  [['unix'], 'd/a, d/b, d/x', `--empty d --keep 'a\nb'`, 'd/x'],
  [['unix'], 'd/a, d/b, d/x', `--glob 'd/*' '!a\r\n!b\r\n'`, 'd/x'],
  [['unix'], 'd/a, d/b, d/x', `--empty d --keep '"a"' --keep " 'b' "`, 'd/x'],
  ...[' ', '\r', '\n\n', '""', '{ , }'].map((keep) => [
    ['unix'],
    'd/a',
    `--empty d --keep '${keep}'`,
    '',
    usage('empty'),
  ]),
  [['unix'], 'd/a', `--glob 'd/*' '!\r'`, '', usage('empty')],
  [['unix'], 'd/a', `--empty d --keep ' !a'`, '', usage('negated')],
  // Damaged flags
  ...[
    '\r',
    ' ',
    '\t\r',
    ' --dry-run',
    '\u00a0-n',
    ' !d/k',
    '\\--dry-run',
    '"--dry-run"',
    '"!d/k"',
  ].flatMap((word) => [
    [['unix'], 'd/k', `-rf d '${word}'`, '', usage('damaged flag')],
    [['unix'], 'd/k', `-rf --glob -- 'd/*' '${word}'`, '', usage('damaged flag')],
  ]),
  [['unix'], 'd/k', `-rf d \\ --dry-run`, '', usage('damaged flag')],
  [['unix'], 'd/k,  -n', `-rf d ' -n'`, 'd/,  -n'],
  [['unix'], '-a, b', `--glob '\\-*'`, '-a'],
  [['unix'], 'd/k', `-rf d ' x'`, 'd/'],
  [['unix'], 'd/k, e', `-rf e 'd\r'`, 'e', { says: 'control character' }],
  [['unix'], 'd/k', `-rf --glob 'd/k\r'`, '', { says: 'control character' }],
  [['unix'], 'd/k', `-r 'd\r'`, '', { status: 1, says: 'control character' }],
  // A stranger's words
  [['unix'], 'd/new', `-f --root d -- new '!gone'`, 'd/new'],
  [['unix'], 'd/new, d/a', `-f --root d -- new ' ' ' -n' '\\-n' 'a\r' '*'`, 'd/new'],
  [['unix'], 'd/new', `-f --root d ' -n' -- new`, '', usage('damaged flag')],
  [['unix'], 'd/new', `-f --root d '!gone' -- new`, '', usage('--keep')],
  [['unix'], 'd/new', `-f --root d --glob -- new ' -n'`, '', usage('damaged flag')],
  // A --keep that matches more than its author had in mind
  [[], 'src/app/d/f', `-rf d --keep '**/src/**'`, '', { within: 'src/app', says: "in '.*/src'," }],
  [
    [],
    'src/app/d/f',
    `-r --glob 'd/*' --keep '**/src/**'`,
    '',
    { within: 'src/app', says: "in '.*/src'," },
  ],
  [[], 'src/app/d/f', `-rf d --keep '**/src'`, 'src/app/d/', { within: 'src/app' }],
  [[], 'src/d/f, e', `-rf src/d e --keep '**/src/**'`, 'e'],
  [[], '.cache/f', `--empty --keep '.*' .cache`, '', { says: "'.cache'.*wildcard" }],
  [[], '.cache/f', `-r --keep '**/.*' .cache`, '', { says: "'.cache'.*wildcard" }],
  [[], '.cache/f', `--empty --keep '.*' --keep ./.cache/ .cache`, ''],
  [[], '.cache/f, e', `-r --keep '.*' .cache e`, 'e'],
  // del-cli's -d is a dry run, and ours is rm's
  [[], 'd/f', `-rf --glob -d 'd/*'`, 'd/f'],
  // Brackets and braces
  [
    [],
    'out/[id]/a.html, out/[id]/b, out/i/a.html',
    `--empty --keep 'out/[id]/*.html' out`,
    'out/[id]/b',
  ],
  [[], 'out/a/[id]/f, out/a/g', `--empty --keep '**/[id]' out`, 'out/a/g'],
  [
    [],
    'd/[...slug].1.js, d/[[...all]].1.js, d/x',
    `--empty --keep '[...slug].*.js' --keep '[[...all]].*' d`,
    'd/x',
  ],
  [
    [],
    'd/[id].ts, d/i.js, d/[post-id].js, d/x.js',
    `--empty --keep '[id].[jt]s' --keep '[post-id].*' d`,
    'd/x.js',
  ],
  [[], 'd/cache/f, d/img/f, d/s/cache, d/x', `--empty --keep '{cache/,img/}' d`, 'd/s/, d/x'],
  [[], 'd/s/.gitkeep, d/img/a.png, d/x', `--empty --keep '{.gitkeep,img/*.png}' d`, 'd/x'],
  [[], 'd/{a,b}, d/a, d/x', `--empty --keep '{a,b}' d`, 'd/x'],
  // Directories along the path
  [[], 'src/a.js, vendor/b.js', `--glob '{src,vendor}/*.js' --keep 'vend*'`, 'src/a.js'],
  [[], 'src/a.js, vendor/a.js', `--glob '{src,vendor}/a.js' --keep vendor`, 'src/a.js'],
  [['unix'], 'src/a.js, vendor/b.js', `*/*.js --keep vendor`, 'src/a.js', { says: "in 'vendor'" }],
  [[], 'vendor/b.js', `--glob 'vendor/*.js' --keep vendor`, '', { says: "in 'vendor'" }],
  [[], '.next/cache/.a, .next/cache/b', `--empty --keep '.*' .next/cache`, '.next/cache/b'],
  [[], 'vendor/a.js', `a.js --keep vendor`, 'vendor/a.js', { within: 'vendor' }],
  [[], 'w/d/a', `-r d --keep ../w`, '', { within: 'w', says: "in '\\.'" }],
  // Other spellings
  [
    ['unix'],
    'real/d/a, real/d/b, via => real',
    `--empty --keep "$PWD/d/a" d`,
    'real/d/b',
    { within: 'via' },
  ],
  [['unix'], 'd/s/c.map, d/x', `--keep d/s "$PWD/d/s/c.map" d/x`, 'd/x'],
  [[], 'd/img/a.png, d/img/b, d/x', `-rf d/* --keep 'img/*.png'`, 'd/img/b, d/x'],
  [[], 'd/img/a.png, d/img/b', `-rf --glob '*/*' --keep 'img/*.png'`, 'd/img/b'],
  [[], 'w/, d/a, d/b', `--empty --keep ../w/../d/a ../d`, 'd/b', { within: 'w' }],
  // Links
  [['unix'], 'd/up => ../o, d/x, o/f', `--empty --keep up/ d`, 'd/x'],
  [[], 'd/up/, d/x/up', `--empty --keep 'up/**' --keep 'x/up/**' d`, 'd/x/'],
  [[], 'd/up/, d/x', `--empty --keep 'up/**/' d`, 'd/x'],
  [['unix'], 'd/l => s, d/s/f', `--empty --keep d/l d`, 'd/s/'],
  [['unix'], 'd/l => m, d/m => s, d/s/f, d/s/g', `--empty --keep d/l/f d`, 'd/s/g'],
  [['unix'], 'l => s, s/f, s/g', `--keep l/f l/f l/g`, 's/g'],
  [['unix'], 'd/a, d/b, e/l => ../d, e/x', `-r d e --keep 'e/*/a'`, 'd/b, e/x'],
  [['unix'], 'd/a, d/b, e/l => ../d, e/m => ../d', `-r d e --keep '*/l/a'`, 'd/b, e/m'],
  [['unix'], 'a => ., b => ., c => ., d/f', `-r d --keep '${'*/'.repeat(30)}none'`, 'd/'],
  [['unix'], 'a => ., b => ., d/f, d/g', `-r d --keep '${'*/'.repeat(30)}f'`, 'd/g'],
  [['unix'], 'd/l => ../o, o/f', `-r d --keep '*/none'`, 'd/'],
  // Missing quotes
  [['unix'], 'a.md, b.md, d/f', `-rf --keep *.md d`, '', usage("--keep '\\*.md'")],
  [['unix'], 's/a.d.ts, s/b.d.ts, s/c.ts', `-rf --keep s/*.d.ts s`, '', usage('quote')],
  [[], 'a.md, b.md', `--keep a.md -- b.md`, 'b.md'],
  [[], 'a.md, b.md', `--keep b.md a.md`, 'a.md'],
  [['unix'], 'a.md, b.md', `--keep a.md *.md`, 'b.md'],
  [[], 'd/a.map', `-f 'd/*.map'`, '', { says: '--glob' }],
  [[], 'd/a.map', `-f 'd/*.none'`, ''],
  // Pasted from a word processor
  ...['—dry-run', '–-dry-run', '––dry-run', '–n', '−vn', '—keep f', '—older-than=1d'].map(
    (flag) => [[], 'd/f', `-rf d ${flag}`, '', usage('typographic')],
  ),
  [[], 'd/f', `-rf --glob 'd/*' –n`, '', usage('typographic')],
  [[], 'd/f', `--empty --keep ‘f’ d`, '', usage('typographic')],
  [[], 'd/f', `--empty --keep=“f” d`, '', usage('typographic')],
  [[], 'd/a b', `--empty --keep ‘a b’ d`, '', usage('typographic')],
  [[], 'd/f', `-rf --glob 'd/*' ‘!d/f’`, '', usage('typographic')],
  [[], 'd/f, –n', `-r d –n`, 'd/, –n'],
  [['unix'], '–n/f, –n/g', `--root –n f`, '–n/f'],
  [[], 'd/f', `-rf d --keep –n`, '', usage('typographic')],
  [[], 'd/f', `-rf –n -- d`, '', usage('typographic')],
  [[], 'd/f', `-rf d —notes ‘x’ —`, 'd/'],
  [[], 'd/f', `-rf -- d –n`, 'd/'],
  [[], 'd/‘f’, d/f', `--empty --keep '**/‘f’' d`, 'd/f'],
  [[], '‘f’, f', `--keep ‘f’ ‘f’ f`, 'f'],
  // Mistakes that cannot be distinguished from what is meant
  [['unix'], 'd/a1, d/a2', `--keep d/a*`, 'd/a2'],
  [[], 'd/a, d/b', `--empty --keep "a b" --keep "a|b" --keep "{a,b" d`, 'd/a, d/b'],
  [[], 'd/a, d/b', `--empty --keep a,b d`, 'd/a, d/b'],
  [[], 'd/a, d/b, d/c', `--empty --keep '{a,b}' d`, 'd/c'],
  [[], 'd/f', `-rf -- d --dry-run`, 'd/'],
  // As in bash
  [['unix'], 'a, b|c', `--glob '*\\|*'`, 'b|c'],
  [[], '.git/f, _a, b', `-rf --glob '?(_)*'`, '_a, b'],
  [[], '.git/f, a.b, index.js', `-rf --glob '!(index).*' '[.]git'`, 'a.b'],
  [['unix'], 'a.js, ajs', `--glob '*\\.js'`, 'a.js'],
  [[], '😀.txt, ab.txt', `--glob '?.txt'`, '😀.txt'],
  [[], 'a, b', `--glob b '*!(a)'`, '', usage('safely')],
  [[], 'd/a, e', `-r --glob '!(d/a)'`, '', usage('not closed')],
  [[], 'a', `--glob a '${'{a,b}'.repeat(20)}'`, '', usage('too large')],
  [[], 'a', `a --keep '${'{a,'.repeat(40)}${'}'.repeat(40)}'`, '', usage('too large')],
  [[], 'a', `--glob a '{1..99999999}'`, '', usage('too large')],
  [[], 'a', `--glob a '${'+('.repeat(9)}a${')'.repeat(9)}'`, '', usage('too large')],
  [[], 'a'.repeat(100), `--glob '${'!(*a'.repeat(1)}b)${'+(a*)'.repeat(7)}'`, 'a'.repeat(100)],
  // rm's flags
  [[], 'e/, f, d/s/', `-d --one-file-system --preserve-root e f d/s d`, 'e/, f, d/'],
  [[], 'd/f', `--dir d`, '', { status: 1, says: "'d': directory not empty" }],
  [[], 'd/f, e/', `-dg '*'`, 'e/', { status: 1, says: "'d': directory not empty" }],
  [[], 'd/f', `--empty .`, '', { status: 1, says: "give the directory's name" }],
  [['unix'], 'd/f, l => d', `--empty l`, '', { status: 1, says: 'symlink.*give its target' }],
  ...['7', '7m', '-7d', 'd', '7D', '7 d', ''].map((age) => [
    [],
    'a',
    `"--older-than=${age}" a`,
    '',
    usage('min, h, d or w'),
  ]),
  [[], 'a', `--time mtime a`, '', usage('needs --older-than')],
  [[], 'a', `--older-than 1d --time size a`, '', usage('mtime, atime')],
  [[], 'a', `--older-than 1d --older-than 0s a`, '', usage('twice')],
];

for (const [index, [requirements, tree, args, ...expected]] of ROWS.entries()) {
  // Each row starts Node, so `npm test` runs only every fourth.
  const time = index % 4 === 0 ? [] : ['time'];
  needs(...requirements, ...time)(JSON.stringify(args).slice(1, -1).slice(0, 100), () =>
    check(tree, args, ...expected),
  );
}

describe('--older-than', () => {
  const OLD = treeOf('d/new/old, d/old/old, d/mixed/old, d/old.log, d/old.txt');

  test.each([
    ['-r d', 'd/new/old, d/old/, d/mixed/old, d/old.log, d/old.txt'],
    ['-r d/old/old d/old', 'd/old/'],
    ['--empty --keep "*.log" d', 'd/new/old, d/old/, d/mixed/old, d/old.txt'],
    ['--glob "d/**/*.log"', 'd/old.log'],
    ['-r --glob "d/{old,mix*}"', 'd/old/, d/mixed/old'],
    ['d/old.txt d/new.log', 'd/old.txt'],
    ['d/new.log d/mixed/new d/mixed/old d/old.log d/./old.log', 'd/mixed/old, d/old.log'],
    ...(process.platform === 'win32' ? [] : [['--root d -r old mixed', 'd/old/, d/mixed/old']]),
  ])('--time mtime %s', (args, removed) => {
    const tree = [...OLD, 'd/mixed/new', 'd/new.log'];
    const directory = fastScratch(tree);
    const then = Date.now() / 1000 - 2 * 86_400;
    for (const name of OLD)
      if (name !== 'd/new/') fs.utimesSync(`${directory}/${name}`, then, then);
    for (const age of ['1w', '3d', '49h', '2900min', '173000s']) {
      if (args === '-r d')
        expect(
          shell(directory, `unlinkat -v --older-than ${age} --time mtime ${args}`).stdout,
        ).toBe('');
    }
    expect(shell(directory, `unlinkat --older-than 47h --time mtime ${args}`)).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(list(directory)).toEqual(without(tree, ...removed.split(', ')));
  });

  needs('atimes')('the search for matches does not make a directory look read', () => {
    const tree = treeOf('d/old/f, e/old/f');
    const directory = fastScratch(tree);
    for (const name of tree) fs.utimesSync(`${directory}/${name}`, 1, 1);
    const { status } = shell(directory, 'unlinkat -r --older-than 1d --time atime -g "d/*" "e/**"');
    expect([status, list(directory)]).toEqual([0, ['d/', 'e/']]);
  });

  needs('atimes', 'unix').each(["'d/**'", "'d/*/*' 'd/*'"])(
    'nor does the expansion of %s for a --keep path, or a link look followed',
    (globs) => {
      const tree = treeOf('d/l => old, d/old/s/f, d/read/');
      const directory = fastScratch(tree);
      for (const name of ['l', 'old', 'old/s', 'old/s/f'])
        fs.lutimesSync(`${directory}/d/${name}`, 1, 1);
      const { status } = shell(
        directory,
        `unlinkat -r --older-than 1d --time atime --keep ./k -g ${globs}`,
      );
      expect([status, list(directory)]).toEqual([0, ['d/', 'd/read/']]);
    },
  );

  needs('mounts')('without a time of birth, a new directory is as old as its ctime', () => {
    const script = 'mount -t ramfs none m && mkdir m/a m/b && "$@" && ls m';
    const launcher = ['unshare', '--mount', 'sh', '-c', script, 'sh'];
    const line = 'unlinkat -r --older-than 7d --time birth m/a m/b';
    expect(shell(fastScratch(['m/']), line, launcher)).toEqual({
      status: 0,
      stdout: 'a\nb\n',
      stderr: '',
    });
  });

  needs('unix')('what was just unpacked or moved in stays, unless one time is picked', async () => {
    const directory = fastScratch(['d/old/', 'd/old/f', 'moved/', 'moved/f']);
    const { mtimeMs } = fs.statSync(`${directory}/moved`);
    // The command's clock stands still, a second after the moment between old and new.
    const now = Number(await clockTick()) + 1000;
    fs.writeFileSync(`${directory}/clock.js`, `Date.now = () => ${now};`);
    build(directory, ['d/unpacked']);
    fs.utimesSync(`${directory}/d/unpacked`, 1, 1);
    fs.renameSync(`${directory}/moved`, `${directory}/d/moved`);
    const named = (flags) =>
      shell(
        directory,
        `export NODE_OPTIONS='-r ./clock.js'; unlinkat -n --empty --older-than 1s ${flags} d`,
      )
        .stdout.split('\n')
        .sort()
        .join(' ')
        .trim();
    // On UFS the move gives the directory a new mtime, so it is entered, and stays.
    const isModified = fs.statSync(`${directory}/d/moved`).mtimeMs !== mtimeMs;
    expect(named('')).toBe(`${isModified ? 'd/moved/f ' : ''}d/old d/old/f`);
    expect(named('--time ctime')).toBe('d/moved/f d/old d/old/f');
    expect(named('--time mtime')).toBe(
      `${isModified ? '' : 'd/moved '}d/moved/f d/old d/old/f d/unpacked`,
    );
    expect(named('--time atime')).toContain('d/unpacked');
    expect(named('--time birth').includes('d/unpacked')).toBe(
      fs.statSync(`${directory}/d/unpacked`).birthtimeMs === 1000,
    );
  });
});

needs('unix')('a script with CRLF line ends loses nothing that its --keep names', () => {
  const tree = treeOf('d/k, d/x');
  const directory = fastScratch(tree);
  const continued = shell(directory, 'unlinkat -rf d \\\r\n  --keep k\r\n');
  expect([continued.stderr, list(directory)]).toEqual([
    expect.stringMatching(/damaged flag/),
    tree,
  ]);
  shell(directory, 'unlinkat -rf d --keep k\r\n');
  expect(list(directory)).toEqual(['d/', 'd/k']);
});

needs('unix')('a ~/ that reaches --keep is the home directory, whatever its name', () => {
  const directory = fastScratch(treeOf('{a,b} [c]/d/k, {a,b} [c]/d/x'));
  const { status } = shell(
    directory,
    `export HOME="$PWD/{a,b} [c]"; unlinkat -r ~ --keep '~' && unlinkat --empty ~/d --keep '~/d/k'`,
  );
  expect([status, list(`${directory}/{a,b} [c]`)]).toEqual([0, ['d/', 'd/k']]);
});

needs('unix').each([
  ['"$top/d" --keep k', 0, 'd/x'],
  ['"$top/d" --keep ./k', 0, 'd/x'],
  ['--glob "$top/d/*" --keep "$top/d/k"', 0, 'd/x'],
  // The command cannot work out where that is, though the kernel finds it.
  ['../d --keep "$top/d/k"', 1, ''],
  ['"$top/d" --keep ../d/k', 1, ''],
])('from a deleted working directory: -rf %s', (args, expected, gone) => {
  const tree = treeOf('d/k, d/x');
  const directory = fastScratch(tree);
  const { status } = shell(directory, `top=$PWD; mkdir w; cd w; rmdir ../w; unlinkat -rf ${args}`);
  expect([status, list(directory)]).toEqual([expected, without(tree, gone)]);
});

needs('unix').each(['', '../'])(
  "a thousand paths like '%sd7/k' for --keep take few lookups in each of a thousand directories",
  (prefix) => {
    const names = Array.from({ length: 1000 }, (_, index) => `d${index}`);
    const kept = [
      ...names.flatMap((name) => [`${name}/`, `${name}/k`]),
      'd7/v2/',
      'd7/v2/app',
      'd7/now => v2',
    ];
    const directory = fastScratch([...kept, ...names.map((name) => `${name}/x`)]);
    const counter = `${fastScratch()}/count.js`;
    fs.writeFileSync(
      counter,
      `const fs = require('node:fs');
      const { lstatSync } = fs;
      let count = 0;
      fs.lstatSync = (...args) => (count++, lstatSync(...args));
      process.on('exit', () => console.log(count));`,
    );
    const keeps = names.map((name) => `--keep ${prefix}${name}/k`).join(' ');
    const { status, stdout } = shell(
      directory,
      `NODE_OPTIONS='-r ${counter}' unlinkat -r ${keeps} --keep now/app d*`,
    );
    expect([status, list(directory)]).toEqual([0, kept.sort()]);
    expect(Number(stdout)).toBeGreaterThan(names.length);
    expect(Number(stdout)).toBeLessThan(10 * names.length);
  },
);

needs('anyBytes')('in a name that is not UTF-8, each byte is a ? of --keep', () => {
  const directory = fastScratch(['d/', 'd/a.log']);
  const name = Buffer.from('\xe8\xaa.log', 'latin1');
  fs.writeFileSync(join(`${directory}/d`, name), '');
  expect(shell(directory, "unlinkat --empty --keep '??.log' d").status).toBe(0);
  expect(fs.readdirSync(`${directory}/d`, 'buffer')).toEqual([name]);
});

needs('plainOwner')('an unreadable directory that was only to be searched is no failure', () => {
  const directory = fastScratch(treeOf('a.map, unreadable/b.map, blind/c, blind/d'));
  const run = (args) =>
    shell(
      directory,
      `chmod 0 unreadable; chmod 444 blind; unlinkat ${args}; status=$?; chmod 755 */; exit $status`,
      asPlainOwner,
    );
  const { status, stderr } = run("-f --glob '**/*.map'");
  expect([status, stderr.split('\n').sort()]).toEqual([
    0,
    [
      '',
      ...['blind', 'unreadable'].map(
        (name) => `unlinkat: cannot search '${name}': permission denied`,
      ),
    ],
  ]);
  expect([run("-rf --glob 'unr*'").status, run("-f --glob '*/c'").status]).toEqual([1, 1]);
  expect(list(directory)).not.toContain('a.map');
});

needs('mounts')('nor is a mount', () => {
  const directory = fastScratch(['a.map', 'm/']);
  const launcher = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs none m && touch m/b.map && "$@" && ls m',
    'sh',
  ];
  expect(shell(directory, "unlinkat --glob '**/*.map'", launcher)).toEqual({
    status: 0,
    stdout: 'b.map\n',
    stderr: "unlinkat: cannot search 'm': it is a mount\n",
  });
});

needs('unix')(
  'thousands of arguments, with a directory, a link, a kept and a missing one among them',
  () => {
    const directory = fastScratch(['t/d/', 't/d/f', 't/e => d']);
    fill(`${directory}/t`, 3000);
    const { status, stdout, stderr } = shell(directory, 'unlinkat -v --keep f7 t/* t/f1 t/missing');
    expect([status, stdout.split('\n').length, stderr.match(/'.*'/g)]).toEqual([
      1,
      3001,
      ["'t/d'", "'t/missing'"],
    ]);
    expect(list(directory)).toEqual(['t/', 't/d/', 't/d/f', 't/f7']);

    fill(`${directory}/t`, 3000);
    const quiet = shell(directory, 'unlinkat t/* ./t/f1 t/missing');
    expect([quiet.status, quiet.stderr.match(/'.*'/g)]).toEqual([1, ["'t/d'", "'t/missing'"]]);
    expect(list(directory)).toEqual(['t/', 't/d/', 't/d/f']);
  },
);
