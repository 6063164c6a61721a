// Checks the GitHub Actions workflows with actionlint. Needs Go.
'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { packageRoot } = require('./node-gyp');
const { run, tools } = require('./toolchain');

const folder = path.join(packageRoot, '.github', 'workflows');
run(
  tools.actionlint(),
  fs.readdirSync(folder).map((name) => path.join(folder, name)),
);
