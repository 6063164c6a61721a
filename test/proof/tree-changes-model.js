// One round of the model in tree-changes-model.test.js: a random tree, random verdicts, and
// changes that are made while the call waits. It runs in a child. Until the call is over it opens
// no descriptor.
'use strict';
const assert = require('node:assert/strict');
const {
  fs,
  isWithin,
  list,
  outcome,
  seeded,
  sleep,
  takeDescriptors,
  withStuck,
} = require('../support/process/kit');

/** An entry of this date is kept, whatever its name. */
const PRECIOUS = 4e9;

const exists = (path) => fs.existsSync(path);

/** Paths are from the round's folder. The call is on p/t. */
class World {
  entries = [];
  start = 'p/t';
  approved = new Set();
  verdicts = new Map();

  constructor(seed, home) {
    Object.assign(this, { home, seed, random: seeded(seed) });
    fs.mkdirSync(`${home}/p`, { recursive: true });
    this.grow('p/t', 3, {});
    this.grow('other', 2, { isForeign: true });
    for (const index of [0, 1, 2]) this.grow(`precious${index}`, 1, { isPrecious: true });
  }

  grow(path, depth, traits) {
    const isDirectory = depth > 0;
    if (isDirectory) fs.mkdirSync(`${this.home}/${path}`);
    else fs.writeFileSync(`${this.home}/${path}`, '');
    this.entries.push({ path, isDirectory, ...traits });
    for (const name of isDirectory ? 'abcd' : '') {
      const luck = this.random();
      if (luck < 0.8) this.grow(`${path}/${name}`, luck < 0.4 ? depth - 1 : 0, traits);
    }
    if (traits.isPrecious) fs.utimesSync(`${this.home}/${path}`, PRECIOUS, PRECIOUS);
  }

  /** A function of the seed and the path alone. */
  luckOf(text) {
    const random = seeded(
      [...text].reduce((sum, c) => (sum * 131 + c.charCodeAt(0)) % 0x7ffffffe, this.seed) + 1,
    );
    return (random(), random(), random());
  }

  verdictOf(path) {
    const luck = this.luckOf(path);
    return path !== '.' && (luck < 0.1 || /kept\d$/.test(path) || (luck < 0.2 && 'self'));
  }

  /** Whether the verdicts on its present path, and on all above it, are that it goes. */
  mayGo({ path, isForeign, isPrecious }) {
    if (isForeign || isPrecious || !isWithin(path, this.start)) return false;
    const names = path.slice(this.start.length + 1).split('/');
    const prefixes = names.map((_, index) => names.slice(0, index + 1).join('/') || '.');
    return (
      this.verdictOf(prefixes.at(-1)) === false &&
      !prefixes.some((prefix) => this.verdictOf(prefix) === true)
    );
  }

  /** The first check: what has gone since the last look had a verdict under its present path. */
  look() {
    this.entries = this.entries.filter((entry) => {
      if (exists(`${this.home}/${entry.path}`)) return true;
      const hasVerdict = this.approved.has(entry.path.slice(this.start.length + 1) || '.');
      assert.ok(
        entry.isExcused || (this.mayGo(entry) && hasVerdict),
        `${entry.path} went without a verdict`,
      );
      return false;
    });
  }

  move(from, to, isWhileWaiting) {
    fs.renameSync(`${this.home}/${from}`, `${this.home}/${to}`);
    for (const entry of this.entries.filter(({ path }) => isWithin(path, from))) {
      // The call may be between its last check and the unlink.
      if (!isWhileWaiting && this.mayGo(entry)) entry.isExcused = true;
      entry.path = to + entry.path.slice(from.length);
      entry.isMoved ||= from !== 'p';
    }
  }

  /** Changes an entry along `path`. Returns what kind of change that was. */
  change(path, count, isWhileWaiting) {
    this.look();
    const names = path.split('/');
    const pick = (list, salt) => list[Math.floor(this.luckOf(salt + path) * list.length)];
    const target = `${this.start}/${pick(
      names.map((_, n) => names.slice(0, n + 1).join('/')),
      'target',
    )}`;
    const kind = pick(
      ['rename', 'rename', 'hide', 'hide', 'swap', 'remove', 'start', 'parent'],
      'kind',
    );
    const entry = this.entries.find((one) => one.path === target);
    const move = (from, to) => this.move(from, to, isWhileWaiting);
    if (this.start !== 'p/t' || this.isOver || !exists(`${this.home}/p/t`)) return 'none';
    if (kind === 'start') {
      move('p/t', 'away');
      move('other', 'p/t');
      this.isOver = true;
    } else if (kind === 'parent') {
      move('p', 'q');
      this.start = 'q/t';
    } else if (!entry || entry.isPrecious || entry.isStuck || !isWhileWaiting) {
      return 'none';
    } else if (kind === 'remove' && !entry.isDirectory) {
      fs.unlinkSync(`${this.home}/${target}`);
      this.entries = this.entries.filter((one) => one !== entry);
    } else if (kind === 'rename' || kind === 'hide') {
      move(target, `${target}-${kind === 'hide' ? 'kept' : 'new'}${count}`);
    } else {
      move(target, `out${count}`);
      if (kind === 'swap') move(`precious${count}`, target);
    }
    // A directory stays for an entry that is kept, even if that is taken away meanwhile.
    for (const above of entry && !this.mayGo({ path: target }) ? this.entries : []) {
      above.heldKept ||= target.startsWith(`${above.path}/`);
    }
    return kind;
  }

  /** The second check. What was moved may have been missed, and keeps the directories above it. */
  expectDone(isEmptied) {
    for (const entry of this.entries) {
      const holdsSome = this.entries.some(({ path }) => path.startsWith(`${entry.path}/`));
      const stays =
        entry.isMoved || entry.heldKept || holdsSome || (isEmptied && entry.path === this.start);
      assert.ok(stays || !this.mayGo(entry), `success, but ${entry.path} is left`);
    }
  }
}

async function play(lib, home, { seed, changes, method, mayStick, free }) {
  const world = new World(seed, home);
  const stuck =
    mayStick && world.entries.findLast((entry) => !entry.isDirectory && world.mayGo(entry));
  if (stuck) stuck.isStuck = true;
  const made = [];
  let timer;
  function keep({ path, mtimeMs }) {
    clearTimeout(timer);
    // If no verdict follows for a while, the call probably waits to retry. This is only jitter:
    // the checks are valid wherever the change lands.
    if (stuck)
      timer = setTimeout(
        () => made.length < changes && made.push(world.change(path, made.length, false)),
        15,
      );
    const verdict = mtimeMs >= PRECIOUS * 1000 || world.verdictOf(path);
    if (verdict === false) world.approved.add(path);
    if (stuck || made.length === changes || world.luckOf(`when${path}`) > 0.15) return verdict;
    made.push(world.change(path, made.length, true));
    return sleep(2, verdict);
  }
  const options = { recursive: true, keep, concurrency: 1, maxRetries: 1, retryDelay: 30 };
  async function run() {
    const giveBack = free && takeDescriptors(free);
    const code = await outcome(lib.promises[method](`${home}/p/t`, options)).finally(giveBack);
    clearTimeout(timer);
    return code;
  }
  const code = await (stuck ? withStuck(`${home}/${stuck.path}`, run) : run());
  const isMoved = made.includes('start') || made.includes('parent');
  const allowed = ['ok', isMoved && 'ESTALE', stuck && 'EPERM'];
  assert.ok(allowed.includes(code), `${code} after the changes [${made}]`);
  world.look();
  if (code === 'ok') world.expectDone(method === 'emptyDir');
  if (made.includes('start') && !stuck) assert.equal(code, 'ESTALE');
  const left = world.entries
    .filter((entry) => !entry.isMoved && !entry.isDirectory)
    .map(({ path }) => path);
  assert.equal(list(home).length, world.entries.length + 1);
  fs.rmSync(home, { recursive: true });
  return { code, made, left };
}

module.exports = { play };
