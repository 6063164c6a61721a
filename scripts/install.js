// Compiles the addon, unless one that loads is here already.
'use strict';
const { spawnSync } = require('node:child_process');
const { nodeGyp, packageRoot } = require('./node-gyp');

/** In a child, because a binary for another system can crash as it loads. */
function hasWorkingAddon() {
  const check = `process.exitCode =
    require('node-gyp-build')('.').version === require('./package.json').version ? 0 : 1`;
  return spawnSync(process.execPath, ['-e', check], { cwd: packageRoot }).status === 0;
}

const wantsSource = ['true', 'unlinkat'].includes(process.env.npm_config_build_from_source ?? '');
if (process.platform !== 'win32' && (wantsSource || !hasWorkingAddon())) nodeGyp('rebuild');
