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

module.exports = { realpathThenUnlink, removeByPath, statThenRemove };
