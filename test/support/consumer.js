'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { scratch } = require('./scratch');

/** A project with these files, which depends on this checkout. */
function consumer(files) {
  const checkout = path.join(__dirname, '..', '..');
  const directory = scratch(['node_modules/', `node_modules/unlinkat => ${checkout}`]);
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(`${directory}/${name}`, text);
  return directory;
}

module.exports = { consumer };
