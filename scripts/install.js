// Compiles the addon, unless one that loads is here already.
'use strict';
const { spawnSync } = require('node:child_process');
const { nodeGyp, packageRoot } = require('./node-gyp');

/**
 * In a child, since a binary for another system can crash. A fresh clone has no dist/, and
 * compiles.
 */
function hasWorkingAddon() {
  const check = "require('./dist')";
  return spawnSync(process.execPath, ['-e', check], { cwd: packageRoot }).status === 0;
}

const wantsSource = ['true', 'unlinkat'].includes(process.env.npm_config_build_from_source ?? '');
if (process.platform !== 'win32' && (wantsSource || !hasWorkingAddon())) nodeGyp('rebuild');
