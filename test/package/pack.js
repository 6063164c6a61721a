// Packs the tarball that the tests install.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { TARGETS } = require('../../scripts/prebuilds/targets');
const makeScratch = require('../support/global-setup');

module.exports = () => {
  const missing = TARGETS.find(({ file }) => !fs.existsSync(`${packageRoot}/${file}`));
  if (missing) throw new Error(`${missing.file} is missing. Run \`npm run prebuilds\` first.`);
  makeScratch();
  const args = ['pack', '--json', '--pack-destination', process.env.SCRATCH_ON_DISK];
  const [{ filename }] = JSON.parse(execFileSync('npm', args, { cwd: packageRoot }));
  process.env.TARBALL = `${process.env.SCRATCH_ON_DISK}/${filename}`;
};
