// Compiles the addon, unless one that loads is here already.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { fingerprint } = require('./fingerprint');
const { buildAddon, packageRoot } = require('./node-gyp');

/** In a child, since a binary for another system can crash. */
function loads() {
  const check = "require('./dist')";
  return spawnSync(process.execPath, ['-e', check], { cwd: packageRoot }).status === 0;
}

/** In a clone, dist/ and the addon can fit each other, and both be older than the sources. */
function isOfTheseSources() {
  return fs.readFileSync(`${packageRoot}/dist/unix.js`, 'utf8').includes(fingerprint());
}

const wantsSource = ['true', 'unlinkat'].includes(process.env.npm_config_build_from_source ?? '');
if (process.platform !== 'win32' && (wantsSource || !loads() || !isOfTheseSources())) {
  // What is in build/ may be from another machine, and make would take it as up to date.
  fs.rmSync(`${packageRoot}/build`, { recursive: true, force: true });
  buildAddon(packageRoot);
}
