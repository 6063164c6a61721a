// The obvious ways, which lose files. A race test is trusted only if it catches them.
'use strict';
const fs = require('node:fs');

function refuse(code) {
  throw Object.assign(new Error(code), { code });
}

function statThenRemove(path, fd) {
  const named = fs.lstatSync(path);
  if (named.ino !== fs.fstatSync(fd).ino) refuse('EDEADLK');
  (named.isDirectory() ? fs.rmdirSync : fs.unlinkSync)(path);
}

function realpathThenUnlink(root, path) {
  const real = fs.realpathSync.native(`${root}/${path}`);
  if (!real.startsWith(`${root}/`)) refuse('ENOTCAPABLE');
  fs.unlinkSync(`${root}/${path}`);
}

function removeByPath(path) {
  if (!fs.lstatSync(path).isDirectory()) return fs.unlinkSync(path);
  for (const name of fs.readdirSync(path)) removeByPath(`${path}/${name}`);
  fs.rmdirSync(path);
}

function emptyByPath(directory, keep) {
  for (const name of fs.readdirSync(directory)) {
    const path = `${directory}/${name}`;
    const stats = fs.lstatSync(path);
    if (keep(stats)) continue;
    if (stats.isDirectory()) emptyByPath(path, keep);
    else fs.unlinkSync(path);
  }
}

function makeWritableByPath(directory) {
  for (const entry of fs.readdirSync(directory, { withFileTypes: true })) {
    if (entry.isDirectory()) fs.chmodSync(`${directory}/${entry.name}`, 0o700);
  }
}

/** It takes a lock that is over ten milliseconds old to be a dead holder's. */
function lockByAge(path) {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  if (stats && Date.now() - stats.mtimeMs > 10) fs.rmSync(path, { force: true });
  try {
    fs.closeSync(fs.openSync(path, 'wx'));
  } catch {
    return undefined;
  }
  return { release: () => fs.rmSync(path, { force: true }) };
}

module.exports = {
  lockByAge,
  emptyByPath,
  makeWritableByPath,
  realpathThenUnlink,
  removeByPath,
  statThenRemove,
};
