'use strict';
const { execFileSync, spawnSync } = require('node:child_process');
const { system } = require('../system');

module.exports = () => {
  delete process.env.LD_PRELOAD;
  for (const directory of [process.env.SCRATCH_ON_DISK, process.env.SCRATCH_IN_MEMORY]) {
    if (process.getuid() !== 0) spawnSync('chmod', ['-R', 'u+rwx', directory]);
    // A test that failed may have left a file immutable.
    if (system.flagCommand === 'chflags') spawnSync('chflags', ['-R', '0', directory]);
    // Not fs.rmSync, which cannot remove the deep trees that a failed test leaves.
    execFileSync('rm', ['-rf', directory]);
  }
};
