'use strict';
const fs = require('node:fs');
const { version } = require('../../package.json');
const { NAMES, join } = require('../support/inputs/names');
const { fill, list, without } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { asPlainOwner } = require('../support/system');
const { shell } = require('./command');

const TREE = [
  ...[
    '-x',
    '.hidden',
    'a (1).pdf',
    'a.log',
    'b.log',
    'd/',
    'd/.gitkeep',
    'd/[id].js',
    'd/cafe\u0301',
  ],
  ...[
    'd/in/',
    'd/in/c.log',
    'd/in/x',
    'd/out => ../other',
    'd/x',
    'link => d',
    'other/',
    'other/o.log',
  ],
];
const IN_D = ['d/.gitkeep', 'd/[id].js', 'd/cafe\u0301', 'd/in/', 'd/out', 'd/x'];
const allBut = (...kept) => IN_D.filter((name) => !kept.includes(name));

function run(script, tree = TREE) {
  const directory = fastScratch(tree);
  return { ...shell(directory, script), left: list(directory) };
}

needs('gnuRm').each([
  'a.log b.log',
  'missing a.log',
  '-f missing a.log/x b.log',
  '-f',
  'd a.log',
  '-R d/ link',
  '-rf d/in/.. . a.log',
  'd/in --recursive --force',
  '-- -x link/x',
])('as GNU rm: %s', (args) => {
  const [ours, theirs] = ['unlinkat', 'rm'].map((command) => run(`${command} ${args}`));
  const outcome = ({ status, stdout, stderr, left }) => [
    status,
    stdout,
    stderr.split('\n').length,
    left,
  ];
  expect(outcome(ours)).toEqual(outcome(theirs));
});

test.each([
  ['', /no path/],
  ['-rf d ""', /argument is empty/],
  ['--root "" a.log', /argument is empty/],
  ['--root d --root . a.log', /twice/],
  ['-r --forse d', /Unknown option '--forse'/],
  ['-r d --keep', /--keep/],
  ['--keep -r d', /--keep/],
  ['-r --keep "" d', /empty/],
  ['-r --keep "!x" d', /negated/],
  ['-r --max-retries 1.5 d', /whole number/],
])('wrong usage gets one line, and removes nothing: %s', (args, problem) => {
  const { stderr, ...rest } = run(`unlinkat ${args}`);
  expect(rest).toEqual({ status: 2, stdout: '', left: TREE });
  expect(stderr.split('\n')).toEqual([expect.stringMatching(problem), '']);
});

test.each([
  ['-r d d/in d a.log a.log', ['a.log', 'd/']],
  ['--empty d', IN_D],
  ['--empty --keep .gitkeep --keep "*.log" d', [...allBut('d/.gitkeep', 'd/in/'), 'd/in/x']],
  ['-r --keep x d', [...allBut('d/x', 'd/in/'), 'd/in/c.log']],
  ['-r --keep ./x --keep "*keep" d', allBut('d/x', 'd/.gitkeep')],
  ['-r --keep d/x --keep in/ --keep out/ ./d/', allBut('d/x', 'd/in/', 'd/out')],
  [
    '-r --keep "$PWD/d/x" --keep "[id].js" --keep caf\u00e9 d',
    allBut('d/x', 'd/[id].js', 'd/cafe\u0301'),
  ],
  ['--keep "a*" --keep other --keep d/in a.log b.log other d/in/x', ['b.log']],
  ['--empty --keep other other', []],
  ['--root d -r in out', ['d/in/', 'd/out']],
  ['--glob "*.log" "a*"', ['a.log', 'b.log', 'a (1).pdf']],
  ['--glob "**/*.log"', ['a.log', 'b.log', 'd/in/c.log', 'other/o.log']],
  ['--glob "[!a]*.{log,none}" "* (1).pdf"', ['b.log', 'a (1).pdf']],
  ['--glob -r "link/*"', allBut('d/.gitkeep')],
  ['--glob -rf "*/?(x)"', ['d/x']],
  ['--glob -r "d/**/"', ['d/in/']],
  ['--glob -r "*/"', ['d/', 'other/']],
  ['--glob -r --keep in/x "d*" "d/\\[id\\].js" -f', [...allBut('d/in/'), 'd/in/c.log']],
  ['--glob --empty "o*"', ['other/o.log']],
  ['--glob --keep in "**/x"', ['d/x']],
  ['--glob --root d "*/*.log"', ['d/in/c.log']],
  ['--glob -f "*.none" "missing/*" "a.log/*"', []],
])('%s', (args, removed) => {
  const left = without(TREE, ...removed);
  expect(run(`unlinkat ${args}`)).toEqual({ status: 0, stdout: '', stderr: '', left });
});

test.each([
  ['"*.log"', "'*.log': no such file or directory; add --glob to use it as a pattern"],
  ['--glob "*.none"', "'*.none': nothing matches"],
  ['--glob "d/*/o.log"', "'d/*/o.log': nothing matches"],
  ['--glob "oth*"', "'other': is a directory, which needs -r"],
  ['-rf link/', "'link/': not a directory"],
  [
    '-f --empty link',
    "'link': it is a symlink, which --empty does not follow; give its target, or use -r --glob 'link/{*,.*}'",
  ],
  [
    '--root d --empty .',
    "'.': --empty takes no path that ends in . or ..; give the directory's name, or use -r --glob './{*,.*}'",
  ],
  ['--root d -f out/o.log', "'out/o.log': path leads outside the directory"],
  ['--root d -f --glob "../*.log"', "'../': path leads outside the directory"],
  ['--root missing a.log', "'missing': no such file or directory"],
  [`"$(printf 'a\\n\\033b')"`, "'a\\n\\x1bb': no such file or directory"],
  [`-f "$(printf 'a\\377')"`, "'a\ufffd': the name is not UTF-8; --glob can match it"],
])('a failure gets one line: %s', (args, problem) => {
  const { stderr, ...rest } = run(`unlinkat ${args}`);
  expect(rest).toEqual({ status: 1, stdout: '', left: TREE });
  expect(stderr.replace(/^unlinkat: cannot \w+ /, '')).toBe(`${problem}\n`);
});

test('a dry run prints what -v then does', () => {
  const [dry, real] = ['-n', '-v'].map((flag) => run(`unlinkat -r ${flag} d/in/ d/in/x a.log`));
  const lines = ({ stdout }) => stdout.split('\n').sort();
  expect([lines(dry), dry.left]).toEqual([lines(real), TREE]);
  expect(lines(real)).toEqual(['', 'a.log', 'd/in/', 'd/in/c.log', 'd/in/x']);
});

test('names of every kind, as arguments, as matches and inside a tree', () => {
  const directory = fastScratch(['args/', 'matches/', 'tree/']);
  for (const [, name] of NAMES) {
    for (const folder of name.isWellFormed?.()
      ? ['args', 'matches', 'tree']
      : ['matches', 'tree']) {
      fs.writeFileSync(join(`${directory}/${folder}`, name), '');
    }
  }
  const script = `cd args && unlinkat -- * ... && cd .. && unlinkat --glob 'matches/{*,.*}' && unlinkat -rv tree`;
  const { status, stdout } = shell(directory, script);
  expect([status, stdout.split('\n').length, list(directory)]).toEqual([
    0,
    NAMES.length + 2,
    ['args/', 'matches/'],
  ]);
});

needs('plainOwner')('each failure is a line of its own, until --make-writable', () => {
  const directory = fastScratch(['t/a/', 't/a/f', 't/b/', 't/b/f']);
  const results = ['-r t', '--glob "t/*/f"', '-r --make-writable t'].map((args) => {
    const { status, stderr } = shell(directory, `chmod 555 t/*; unlinkat ${args}`, asPlainOwner);
    return [status, ...stderr.split('\n').filter(Boolean).sort()];
  });
  const failed = [
    1,
    ...['a', 'b'].map((n) => `unlinkat: cannot remove 't/${n}/f': permission denied`),
  ];
  expect([results, list(directory)]).toEqual([[failed, failed, [0]], []]);
});

test('a closed pipe stops it without a word', () => {
  const directory = fastScratch();
  fill(`${directory}/${'d'.repeat(200)}`, 3000);
  const script = '{ unlinkat -rn d*; echo $? >&2; } | head -n 1 >/dev/null';
  expect(shell(directory, script).stderr).toBe('141\n');
});

test('--help fits a screen, and --version is that of the package', () => {
  const lines = run('unlinkat --help').stdout.split('\n');
  expect(lines.length).toBeLessThan(24);
  expect(Math.max(...lines.map(({ length }) => length))).toBeLessThanOrEqual(80);
  expect(run('unlinkat --version').stdout).toBe(`${version}\n`);
});
