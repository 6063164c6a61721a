// The files that one call's schedules run on, all beneath `base`:
//
//   top/      the call's directory
//   out/      the outside. It holds the same names, so a call that is led there finds its entry.
//   other/    what another process puts in the place of an entry
//   *.link    the symlinks to the outside that another process swaps with a directory
//
// An entry's label is the path that it has at the start. Entries are recognised by inode number,
// which tmpfs never reuses.
'use strict';
const fs = require('node:fs');
const { posix } = require('node:path');

/** How many times a schedule can replace an entry. */
const REPLACEMENTS = 3;

/** Where the outside has its twin of the label `top/…`. */
const twinOf = (label) => label.replace(/^top/, 'out');

/** The symlink for a directory lies beside that directory's twin, so that `..` leads outside too. */
const linkFor = (label) => `${twinOf(label)}.link`;

/**
 * In a link's target, `$/` stands for `base`. It is written as a relative path from the directory
 * that the link is swapped with, since openat2 would refuse an absolute one even without O_NOFOLLOW.
 */
function relativeTarget(target) {
  const depth = target.split('/').length - 2;
  return target.replace('$/', () => '../'.repeat(depth));
}

function plannedEntries(call) {
  const mirrored = ['', ...call.tree].flatMap((line) => [`top/${line}`, `out/${line}`]);
  const links = ['', ...call.way].map((name) => posix.join('top', name));
  const slash = call.other === 'file' ? '' : '/';
  const replacesDirectory = call.tree.includes(`${call.changed}/`) || call.kind === 'tempDir';
  const replacements = Array.from(
    { length: REPLACEMENTS },
    (_, index) => `other/new${index}${replacesDirectory ? '/' : ''}`,
  );
  return [
    ...mirrored,
    ...links.map((label) => `${linkFor(label)} => $/${twinOf(label)}`),
    ...['other/', `other/x${slash}`, ...(call.other === 'tree' ? ['other/x/f'] : [])],
    ...replacements,
  ].map((line) => {
    const [name, linkTarget] = line.split(' => ');
    return { label: name.replace(/\/$/, ''), isDirectory: name.endsWith('/'), linkTarget };
  });
}

class Fixture {
  /** By inode number: { label, isDirectory, linkTarget, inode }. */
  entries = new Map();
  #planned = [];

  constructor(base) {
    this.base = base;
    fs.mkdirSync(`${base}/top`);
    this.topInode = fs.lstatSync(`${base}/top`).ino;
  }

  prepareFor(call) {
    this.#planned = plannedEntries(call);
    this.#planned[0].inode = this.topInode;
    this.restore(this.scan());
  }

  inodeOf(label) {
    return this.#planned.find((entry) => entry.label === label)?.inode;
  }

  /** What is on disk, by inode number. A directory comes after what it holds. */
  scan(prefix = '', found = new Map()) {
    for (const name of fs.readdirSync(`${this.base}/${prefix}`)) {
      const path = prefix + name;
      const stats = fs.lstatSync(`${this.base}/${path}`);
      if (stats.isDirectory()) this.scan(`${path}/`, found);
      // A second hard link gets a key of its own, so that `restore` removes it.
      found.set(found.has(stats.ino) ? path : stats.ino, {
        path,
        isDirectory: stats.isDirectory(),
      });
    }
    return found;
  }

  /** Brings the disk, as `scan` has found it, back to the start. `top` stays the same directory. */
  restore(found) {
    const { base } = this;
    const top = found.get(this.topInode);
    if (top === undefined) throw new Error("The call's own directory has been removed");
    if (top.path !== 'top') {
      fs.rmSync(`${base}/top`, { force: true });
      fs.renameSync(`${base}/${top.path}`, `${base}/top`);
      return this.restore(this.scan());
    }
    const inPlace = new Set();
    for (const { label, inode } of this.#planned) {
      const parent = posix.dirname(label);
      if (found.get(inode)?.path === label && (parent === '.' || inPlace.has(parent))) {
        inPlace.add(label);
      }
    }
    for (const { path, isDirectory } of found.values()) {
      if (!inPlace.has(path)) (isDirectory ? fs.rmdirSync : fs.unlinkSync)(`${base}/${path}`);
    }
    for (const entry of this.#planned) {
      if (!inPlace.has(entry.label)) this.#create(entry);
    }
    this.entries = new Map(this.#planned.map((entry) => [entry.inode, entry]));
  }

  #create(entry) {
    const path = `${this.base}/${entry.label}`;
    if (entry.linkTarget) fs.symlinkSync(relativeTarget(entry.linkTarget), path);
    else if (entry.isDirectory) fs.mkdirSync(path);
    else fs.closeSync(fs.openSync(path, 'w'));
    entry.inode = fs.lstatSync(path).ino;
  }
}

module.exports = { Fixture, linkFor, twinOf };
