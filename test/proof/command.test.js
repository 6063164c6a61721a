// The command's selection on random trees, patterns and spellings. The oracle for globs is bash.
'use strict';
const fs = require('node:fs');
const { posix } = require('node:path');
const { globTest } = require('../../lib/cli/selection/name-pattern.ts');
const { commandLine } = require('../cli/command');
const { tally } = require('../support/forms');
const { build, isWithin, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');
const {
  Dice,
  bare,
  bash,
  expansion,
  linesOf,
  quote,
  rounds,
  unlinkat,
} = require('./command-rounds');

const PLAIN = ['a', 'b', 'ab', 'a.js', '.a', '.git', '_a', 'a|b', '😀', '[a]'];
const HARD = [
  'a',
  '[id]',
  '[...s].js',
  '{a,b}',
  'a b',
  'caf\u00e9',
  'the\u0301',
  '(x)',
  '.h',
  '+(a)',
  '*',
];
const ATOMS = [
  'a',
  'b',
  '*',
  '*',
  '*',
  '?',
  '.',
  '\\.',
  '\\|',
  '_',
  '[ab]',
  '[!a]',
  '[.]',
  '[z-a]',
  '[[:alpha:]]',
  '\\[',
  '😀',
];

class PatternDice extends Dice {
  tree(names, prefix, depth, withLinks) {
    return [...new Set(this.some(6, () => this.pick(names)))].flatMap((name) => {
      if (depth > 0 && this.chance(0.5))
        return [
          `${prefix}${name}/`,
          ...this.tree(names, `${prefix}${name}/`, depth - 1, withLinks),
        ];
      return prefix + name + (withLinks && this.chance(0.15) ? ` => ${this.pick(names)}` : '');
    });
  }

  name(depth = 2) {
    const group = () =>
      `${this.pick('?*+@!')}(${this.some(2, () => (this.chance(0.05) ? '' : this.name(depth - 1))).join('|')})`;
    return this.some(depth === 2 ? 3 : 2, () =>
      depth > 0 && this.chance(0.25) ? group() : this.pick(ATOMS),
    ).join('');
  }

  glob() {
    const part = () =>
      this.pick([
        () => '**',
        () => '*',
        () => this.name(),
        () => this.name(),
        () => `{${this.name()},${this.pick(['a', 'b/*'])}}`,
      ])();
    const glob = this.some(2, part).join('/') + (this.chance(0.1) ? '/' : '');
    // It must not be able to name the directory above.
    return /(^|[/{,])(\\?\.)+($|[/},])/.test(glob) ? this.glob() : `t/${glob}`;
  }
}

needs('bash')('a pattern for one name matches what it does in bash', () => {
  const directory = fastScratch([...PLAIN, 'aa', 'ba', 'abab', 'z']);
  const names = fs.readdirSync(directory).sort();
  const dice = new PatternDice(0);
  const patterns = [...new Set(Array.from({ length: size(3000, 300_000) }, () => dice.name()))];
  const answers = bash(
    directory,
    patterns.map((one) => `${expansion(one)}; echo /`).join('\n'),
  ).split('/\n');
  const counts = {};
  for (const [index, pattern] of patterns.entries()) {
    let test;
    try {
      test = globTest(pattern);
    } catch (error) {
      expect(error.message).toMatch(/before a group that can match nothing|too large/);
      tally(['refused'], counts);
      continue;
    }
    const isListed = (name) =>
      (name.startsWith('.') && !/^\\?\./.test(pattern)) ||
      (name === '😀' && pattern.includes('[:'));
    const theirs = names.filter(
      (name) => linesOf(answers[index]).includes(name) && !isListed(name),
    );
    expect([pattern, names.filter(test)]).toEqual([pattern, theirs]);
    tally([theirs.length > 0 ? 'some' : 'none'], counts);
  }
  expect(report(counts).some).toBeGreaterThan(5 * counts.refused);
});

needs('bash', 'time')(
  '--glob never names more than bash, and fewer only as the manual lists',
  () => {
    const counts = rounds(PatternDice, size(36, 1000), (dice, directory) => {
      const tree = ['t/', ...dice.tree(PLAIN, 't/', 2, true)];
      build(directory, tree);
      const globs = dice.some(3, () => dice.glob());
      const { status, stdout } = unlinkat(directory, ['-rfn', '--glob', ...globs]);
      if (status === 2) return 'refused';
      const links = tree.filter((line) => line.includes(' => ')).map(bare);
      const isThroughLink = (path) => links.some((link) => path.startsWith(`${link}/`));
      const matches = globs.flatMap((glob) =>
        linesOf(bash(directory, expansion(glob))).map((path) => ({ glob, path })),
      );
      const withoutBraces = (glob) =>
        linesOf(bash(directory, `set -f; printf '%s\\n' ${glob.replaceAll('\\', '\\\\\\')}`));
      const ours = linesOf(stdout);
      expect({
        globs,
        more: ours.filter((one) => !matches.some(({ path }) => isWithin(bare(one), bare(path)))),
      }).toEqual({ globs, more: [] });

      const isListed = ({ glob, path }) =>
        isThroughLink(path) ||
        // `dir/**` leaves `dir`. bash prints that with its slash only after a literal name.
        withoutBraces(glob).some(
          (one) =>
            /\/\*\*\/?$/.test(one) &&
            linesOf(bash(directory, expansion(one.replace(/(\/\*\*)+\/?$/, '')))).includes(
              bare(path),
            ),
        ) ||
        (path.includes('/.') && /\(.*\./.test(glob)) ||
        (path.includes('😀') && glob.includes('[:')) ||
        // What was removed under another name, through a link.
        ours.some(isThroughLink);
      const fewer = matches.filter(
        (match) => !ours.map(bare).includes(bare(match.path)) && !isListed(match),
      );
      expect(fewer).toEqual([]);
      return ours.length > 0 ? 'some' : 'none';
    });
    expect(counts.some).toBeGreaterThan(counts.refused ?? 0);
  },
);

needs('bash', 'time')(
  'what --keep names survives, in any spelling of it and of the arguments',
  () => {
    const counts = rounds(PatternDice, size(36, 1000), (dice, directory) => {
      const tree = ['w/d/', ...dice.tree(HARD, 'w/d/', 2, false)];
      build(directory, [...tree, 'via => w', 'w/to-d => d', 'w/side/']);
      const entry = bare(dice.pick(tree.slice(1)));
      const isDirectory = tree.includes(`${entry}/`);
      const spell = (path) => {
        const below = path.slice('w/d'.length);
        const top = dice.pick([
          'd',
          './d',
          '../w/d',
          'side/../d',
          `${directory}/w/d`,
          `${directory}/via/d`,
          '../via/d',
          below ? 'to-d' : 'd',
        ]);
        return top + below;
      };

      const escaped = (text) => text.replace(/[[\]{}()*+]/g, '\\$&');
      const form = (text) => text.normalize(dice.pick(['NFC', 'NFD']));
      const text = form(dice.chance(0.2) ? posix.basename(entry) : spell(entry));
      const keep =
        dice.pick([text, text, escaped(text), `{none,${escaped(text).replaceAll(',', '\\,')}}`]) +
        (isDirectory ? dice.pick(['', '/', '/**']) : '');
      // A pattern with a slash is a path, so a bare name cannot take the last of those.
      if (!text.includes('/') && keep.endsWith('**')) return 'skipped';

      const related = tree
        .map(bare)
        .filter((path) => isWithin(entry, path) || isWithin(path, entry));
      const args = dice.pick([
        () => `-rf -- ${quote(spell('w/d'))}`,
        () => `--empty -- ${quote(spell('w/d'))}`,
        () => `-rf -- ${quote(spell(dice.pick(related)))}`,
        () => `-rf -- ${quote(spell('w/d'))}/${dice.pick(['*', '*/*', '**'])}`,
        () =>
          `-rf --glob -- ${quote(`${spell('w/d')}/${dice.pick(['*', '*/*', '**', '{*,.*}'])}`)}`,
      ])();
      const line = `${commandLine().map(quote).join(' ')} --keep ${quote(keep)} ${args}`;
      bash(directory, `cd ${dice.pick(['w', 'via'])} && ${line} 2>/dev/null; [ $? != 2 ]`);
      const lost = tree.filter(
        (one) => isWithin(bare(one), entry) && !fs.existsSync(`${directory}/${one}`),
      );
      expect({ keep, args, lost }).toEqual({ keep, args, lost: [] });
      return tree.every((one) => fs.existsSync(`${directory}/${one}`)) ? 'all stay' : 'others go';
    });
    expect(counts['others go']).toBeGreaterThan(counts['all stay']);
  },
);

needs('time')('a dry run prints exactly what the real run removes', () => {
  const counts = rounds(PatternDice, size(24, 1000), (dice, directory) => {
    const tree = ['t/', ...dice.tree(PLAIN, 't/', 2, true)];
    build(directory, [...tree, 'to-t => t']);
    for (const line of tree)
      if (dice.chance(0.8)) fs.lutimesSync(`${directory}/${bare(line)}`, 1, 1);
    const isGlob = dice.chance(0.4);
    const path = () =>
      dice.pick(['', '', './', `${directory}/`]) +
      bare(dice.pick(tree)).replace(/^t\//, dice.pick(['t/', 't/', 'to-t/']));
    const args = [
      ...dice.pick([['-r'], ['-r'], ['--empty'], ['-d'], []]),
      ...(dice.chance(0.3) ? ['--keep', dice.pick(['a', '*b', 't/*/a', 'a/'])] : []),
      ...(dice.chance(0.3) ? ['--older-than', '1d', '--time', 'mtime'] : []),
      ...(isGlob ? ['--glob'] : []),
      '--',
      ...dice.some(5, () => (isGlob ? dice.glob() : dice.chance(0.1) ? 'to-t' : path())),
    ];
    const before = list(directory);
    const dry = unlinkat(directory, ['-n', ...args]);
    expect(list(directory)).toEqual(before);
    const real = (one) =>
      `${fs.realpathSync(posix.resolve(directory, posix.dirname(one)))}/${posix.basename(one)}`.slice(
        directory.length + 1,
      );
    const printed = linesOf(dry.stdout).map(real).sort();
    const { stdout } = unlinkat(directory, ['-v', ...args]);
    const left = list(directory);
    const removed = before
      .filter((line) => !left.includes(line))
      .map(bare)
      .sort();
    expect({ args, printed, told: linesOf(dry.stdout).sort() }).toEqual({
      args,
      printed: removed,
      told: linesOf(stdout).sort(),
    });
    return removed.length > 0 ? 'some' : 'none';
  });
  expect(counts.some).toBeGreaterThan(counts.none / 2);
});
