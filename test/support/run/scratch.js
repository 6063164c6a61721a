'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { build } = require('../inputs/tree');

function makeIn(parent, tree) {
  const directory = fs.mkdtempSync(path.join(parent, 't'));
  fs.chmodSync(directory, 0o755);
  build(directory, tree);
  return directory;
}

/** A new directory that holds `tree`, and goes when the run ends. */
const scratch = (tree = []) => makeIn(process.env.SCRATCH_ON_DISK, tree);

/** The same on tmpfs where there is one, for tests that need many operations. */
const fastScratch = (tree = []) => makeIn(process.env.SCRATCH_IN_MEMORY, tree);

module.exports = { fastScratch, scratch };
