// What the benchmark removes. Each function makes its input in `directory`, and returns the paths.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { packageRoot } = require('../node-gyp');

/**
 * @param {string} directory
 * @param {number} count
 * @param {string} stem
 */
function names(directory, count, stem = 'f') {
  // Through a Buffer, so that no contender is timed flattening a concatenated string.
  return Array.from({ length: count }, (_, n) =>
    Buffer.from(`${directory}/${stem}${n}`).toString(),
  );
}

/**
 * @param {string} directory
 * @param {number} count
 */
function files(directory, count) {
  fs.mkdirSync(directory, { recursive: true });
  const paths = names(directory, count);
  for (const path of paths) fs.closeSync(fs.openSync(path, 'w'));
  return paths;
}

/**
 * Eight files and seven directories in each. Four levels make 22,408 files in 2,801 directories.
 * @param {string} directory
 * @param {number} levels
 */
function tree(directory, levels = 4) {
  files(directory, 8);
  if (levels > 0) for (const child of names(directory, 7, 'd')) tree(child, levels - 1);
  return [directory];
}

/**
 * @param {string} directory
 * @param {number} count
 */
function forest(directory, count) {
  for (const top of names(directory, count, 't')) tree(top);
  return [directory];
}

/**
 * @param {string} directory
 * @param {number} count
 */
function wide(directory, count) {
  files(directory, count);
  return [directory];
}

/**
 * Built from the bottom up, since it is deeper than a path can be long.
 * @param {string} directory
 * @param {number} levels
 */
function chain(directory, levels) {
  fs.mkdirSync(directory);
  for (let level = 0; level < levels; level++) {
    fs.mkdirSync(`${directory}-top`);
    fs.renameSync(directory, `${directory}-top/d`);
    fs.renameSync(`${directory}-top`, directory);
  }
  return [directory];
}

/** @param {string} directory */
function nodeModules(directory) {
  execFileSync('cp', ['-RP', `${packageRoot}/node_modules`, directory]);
  return [directory];
}

module.exports = { chain, files, forest, names, nodeModules, tree, wide };
