// What --keep spares does not depend on who expands a glob, nor on damage to its own pattern.
'use strict';
const fs = require('node:fs');
const { posix } = require('node:path');
const { commandLine } = require('../cli/command');
const { build, isWithin, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { size } = require('../support/run/size');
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

class TreeDice extends Dice {
  /** Its links lead only to its own entries, so that not even bash can leave it. */
  treeWithLinks(names) {
    const grow = (prefix, depth) =>
      names.flatMap((name) => {
        if (this.chance(0.25)) return [];
        const isDirectory = this.chance(depth / 3);
        return isDirectory
          ? [`${prefix}${name}/`, ...grow(`${prefix}${name}/`, depth - 1)]
          : prefix + name;
      });
    const tree = ['t/', 't/f', ...grow('t/', 3)];
    const directories = tree.filter((line) => line.endsWith('/'));
    const links = directories
      .filter(() => this.chance(0.4))
      .map(
        (from) =>
          `${from}l => ${posix.relative(`/${from}`, `/${this.pick(this.chance(0.8) ? directories : tree)}`) || '.'}`,
      );
    return [...tree, ...links];
  }

  /** A path to some entry: from a directory above it, from any other, or through a link. */
  keepPath(tree) {
    const names = bare(this.pick(tree.slice(1))).split('/');
    const from = bare(this.pick(tree.filter((line) => line.endsWith('/'))));
    const path = this.pick([
      () => `./${names.at(-1)}`,
      () => names.slice(-2).join('/'),
      () => `./${posix.relative(`/${from}`, `/${names.join('/')}`)}`,
      () => `../${names.slice(-this.pick([1, 2])).join('/')}`,
      () => `${this.pick(['l', 'l', '*', 'l/..', '*/l'])}/${names.at(-1)}`,
    ])();
    // One that names a whole directory above would leave nothing to compare.
    return /\.\/?$/.test(path) ? this.keepPath(tree) : path;
  }

  glob() {
    const part = () =>
      this.pick(['*', '*', '*', '*', 'a', '[ab]', '!(a)', '{a,b}', '{*/a,c}', '**']);
    return ['t', part(), ...this.some(2, part)].join('/') + (this.chance(0.1) ? '/' : '');
  }
}

/** Runs a line in bash on a new copy of the tree, and returns what has gone. */
function goneBy(directory, tree, old, line) {
  const cwd = fs.mkdtempSync(`${directory}/w`);
  build(cwd, tree);
  for (const name of old) fs.lutimesSync(`${cwd}/${bare(name)}`, 1, 1);
  bash(cwd, `${commandLine().map(quote).join(' ')} ${line} 2>/dev/null; [ $? != 2 ]`);
  const left = list(cwd);
  return tree.filter((one) => !left.includes(one));
}

needs('bash', 'time')(
  '--glob removes nothing that the line spares once bash has expanded it',
  () => {
    const counts = rounds(TreeDice, size(24, 2000), (dice, directory) => {
      const tree = dice.treeWithLinks(['a', 'b', 'c']);
      const old = tree.filter(() => dice.chance(0.85));
      const run = (line) => goneBy(directory, tree, old, line);
      const glob = dice.glob();
      const flags = [
        dice.pick(['-rf', '-rf', '-rf', '-f', '--empty']),
        ...(dice.chance(0.25) ? ['--older-than 1d --time mtime'] : []),
        ...dice.some(2, () => `--keep ${quote(dice.keepPath(tree))}`),
      ].join(' ');

      const ours = run(`${flags} --glob ${quote(glob)}`);
      const theirs = run(`${flags} ${glob}`);
      let more = ours.filter((one) => !theirs.includes(one));
      const isException = more.length > 0 && /\*\*\/./.test(glob);
      if (isException) {
        // The files that a `**` finds start no pattern, so they may go. The directories still do.
        build(directory, tree);
        const matches = linesOf(bash(directory, expansion(glob)));
        const directories = matches.filter((path) =>
          fs.lstatSync(`${directory}/${path}`).isDirectory(),
        );
        const byDirectories = run(`-rf ${flags} ${directories.join(' ')}`);
        const isInOne = (one) => directories.some((path) => isWithin(bare(one), bare(path)));
        more = more.filter((one) => isInOne(one) && !byDirectories.includes(one));
      }
      expect({ flags, glob, tree, more }).toEqual({ flags, glob, tree, more: [] });
      if (isException) return 'more, by the exception';
      return ours.length < theirs.length ? 'fewer' : ours.length > 0 ? 'the same' : 'nothing';
    });
    // Or a glob that kept everything would pass. Fewer go where bash follows a link, or ends in `**`.
    expect(2 * counts['the same']).toBeGreaterThan(counts.fewer ?? 0);
  },
);

/** Each makes of a pattern what a script, a variable or a habit from elsewhere can. */
const DAMAGES = {
  'carriage return': (text) => `${text}\r`,
  'white space': (text, dice) => dice.pick([' ', '\t', '']) + text + dice.pick([' ', '\t ']),
  quotes: (text, dice) => dice.pick([`'${text}'`, `"${text}"`]),
  'padded alternatives': (text, dice) =>
    text
      .replace(/[,|]/g, dice.pick(['$& ', ' $& ']))
      .replace(/\{(.*)\}/, dice.pick(['$&', '{ $1 }'])),
  'bare group': (text) => text.replace('@(', '('),
  tilde: (text, _, home) => text.replace(`${home}/`, '~/'),
};

needs('time')('a damaged --keep keeps what the whole one does, or is refused', () => {
  const NAMES = ['a', 'b c', 'caf\u00e9', '\u8a9e.js'];
  const counts = rounds(TreeDice, size(24, 2000), (dice, directory) => {
    const tree = dice.treeWithLinks(NAMES).filter((line) => !line.includes(' => '));
    const makeKeep = () => {
      const entry = bare(dice.pick(tree.slice(1)));
      const [name, other] = [posix.basename(entry), dice.pick(NAMES)];
      const above = dice.pick([
        '',
        `${posix.dirname(entry)}/`,
        `${directory}/${posix.dirname(entry)}/`,
      ]);
      return above + dice.pick([name, `{${other},${name}}`, `@(${other}|${name})`]);
    };
    const damage = (text) =>
      dice
        .some(4, () => dice.pick(Object.values(DAMAGES)))
        .reduce((sum, one) => one(sum, dice, directory), text);
    const keeps = dice.some(2, makeKeep);
    const lines = keeps.map(damage).join(dice.pick(['\n', '\r\n']));
    const damaged = dice.chance(0.3) ? damage(lines) : lines;

    // `!(a|b)` is no exception, but bash's "all but".
    const isException = dice.chance(0.3) && !damaged.startsWith('(');
    function leftBy(patterns) {
      build(directory, tree);
      const args = isException
        ? ['-r', '--glob', 't/*', ...patterns.map((one) => `!${one}`)]
        : ['--empty', 't', ...patterns.map((one) => `--keep=${one}`)];
      const { status } = unlinkat(directory, args, { ...process.env, HOME: directory });
      return { status, left: list(directory) };
    }
    const [whole, { status, left }] = [leftBy(keeps), leftBy([damaged])];
    expect([whole.status, whole.left.length > 1]).toEqual([0, true]);
    const lost = (status === 2 ? tree : whole.left).filter((one) => !left.includes(one));
    const given = JSON.stringify({ keeps, damaged, isException });
    expect({ given, lost }).toEqual({ given, lost: [] });
    return status === 2 ? 'refused' : left.length === whole.left.length ? 'the same' : 'more stay';
  });
  expect(counts['the same']).toBeGreaterThan(
    3 * ((counts.refused ?? 0) + (counts['more stay'] ?? 0)),
  );
});
