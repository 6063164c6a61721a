// Brings build/ up to date, compiling only what has changed.
'use strict';
const { statSync } = require('node:fs');
const path = require('node:path');
const { nodeGyp, packageRoot } = require('./node-gyp');

/** @param {string} file */
function modified(file) {
  return statSync(path.join(packageRoot, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

process.env.MAKEFLAGS = '--silent';
const configured = modified('build/Makefile');
if (configured < Math.max(modified('binding.gyp'), modified('package.json'))) nodeGyp('configure');
nodeGyp('build');
