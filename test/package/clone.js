// A user's clone of this repository: the checkout's files, as git would give them.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { scratch } = require('../support/run/scratch');

/** `built` names ignored folders to copy too. node_modules is linked, to save an `npm ci`. */
function makeClone(built = []) {
  const clone = scratch();
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const files = execFileSync('git', args, { cwd: packageRoot, encoding: 'utf8' }).split('\0');
  for (const name of [...files.filter(Boolean), ...built]) {
    fs.cpSync(`${packageRoot}/${name}`, `${clone}/${name}`, { recursive: true });
  }
  fs.symlinkSync(`${packageRoot}/node_modules`, `${clone}/node_modules`);
  return clone;
}

module.exports = { makeClone };
