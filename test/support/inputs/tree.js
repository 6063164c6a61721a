// Trees as lists: 'a/' is a directory, 'a/f' a file, 'l => a' a symlink, 'h == a/f' a hard link.
// In a link's target, a leading '$' stands for the tree's own absolute path.
'use strict';
const fs = require('node:fs');

function build(directory, tree) {
  for (const line of tree) {
    const [name, arrow, target] = line.split(/ (=>|==) /);
    const file = `${directory}/${name}`;
    if (arrow === '=>') fs.symlinkSync(target.replace(/^\$/, directory), file);
    else if (arrow === '==') fs.linkSync(`${directory}/${target}`, file);
    else if (name.endsWith('/')) fs.mkdirSync(file, { recursive: true });
    else fs.writeFileSync(file, name);
  }
}

/** What is on disk, sorted, in the same notation. A hard link shows as a file. */
function list(directory, prefix = '') {
  return fs
    .readdirSync(`${directory}/${prefix}`, { withFileTypes: true })
    .flatMap((entry) => {
      const name = prefix + entry.name;
      if (entry.isDirectory()) return [`${name}/`, ...list(directory, `${name}/`)];
      if (!entry.isSymbolicLink()) return [name];
      return [`${name} => ${fs.readlinkSync(`${directory}/${name}`).replace(directory, '$')}`];
    })
    .sort();
}

/** What `list` gives for `tree` once the named entries are gone. A directory takes its contents. */
function without(tree, ...removed) {
  const covers = (gone, name) => name === gone || (gone.endsWith('/') && name.startsWith(gone));
  return tree
    .map((line) => line.split(' == ')[0])
    .filter((line) => !removed.some((gone) => covers(gone, line.split(' => ')[0])))
    .sort();
}

/** Makes `count` empty files, and returns their paths. */
function fill(directory, count) {
  fs.mkdirSync(directory, { recursive: true });
  return Array.from({ length: count }, (_, index) => {
    const file = `${directory}/f${index}`;
    fs.closeSync(fs.openSync(file, 'w'));
    return file;
  });
}

/** A tree with `files` files and `fanOut` directories in each directory. Returns its totals. */
function bush(directory, depth, fanOut, files = fanOut) {
  const totals = { files: fill(directory, files).length, directories: 1 };
  for (let index = 0; depth > 0 && index < fanOut; index++) {
    const below = bush(`${directory}/d${index}`, depth - 1, fanOut, files);
    totals.files += below.files;
    totals.directories += below.directories;
  }
  return totals;
}

/**
 * Nested directories, beyond any path's length. It is built from the bottom up, by wrapping what
 * there is in a new level, which `decorate(level, depth)` may add to.
 */
function chain(directory, levels, name = 'd', decorate = () => {}) {
  const wrapper = `${directory}.wrapper`;
  for (let depth = levels; depth >= 0; depth--) {
    fs.mkdirSync(wrapper);
    if (depth < levels) fs.renameSync(directory, `${wrapper}/${name}`);
    decorate(wrapper, depth);
    fs.renameSync(wrapper, directory);
  }
}

/** The tree as it can be built here. On Windows, links are tested apart. */
const portable = (tree) =>
  tree.filter((line) => process.platform !== 'win32' || !line.includes(' => '));

const isWithin = (path, top) => path === top || path.startsWith(`${top}/`);

module.exports = { build, bush, chain, fill, isWithin, list, portable, without };
