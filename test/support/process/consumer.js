'use strict';
const fs = require('node:fs');
const { packageRoot } = require('../../../scripts/node-gyp');
const { scratch } = require('../run/scratch');

/** A project with these files, which depends on this checkout. */
function consumer(files) {
  const directory = scratch(['node_modules/', `node_modules/unlinkat => ${packageRoot}`]);
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(`${directory}/${name}`, text);
  return directory;
}

module.exports = { consumer };
