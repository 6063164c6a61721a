// Packs the two tarballs that the tests install.
'use strict';
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { TARGETS } = require('../../scripts/prebuilds/targets');
const { npmPack } = require('../../scripts/toolchain');
const makeScratch = require('../support/run/make-scratch');
const { scratch } = require('../support/run/scratch');
const { makeClone } = require('./clone');

module.exports = () => {
  const missing = TARGETS.find(({ file }) => !fs.existsSync(`${packageRoot}/${file}`));
  if (missing) throw new Error(`${missing.file} is missing. Run \`npm run prebuilds\` first.`);
  makeScratch();
  process.env.TARBALL = npmPack(packageRoot, process.env.SCRATCH_ON_DISK);
  process.env.PLAIN_TARBALL = npmPack(makeClone(), scratch());
};
