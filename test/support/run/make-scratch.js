// Makes the temporary directories that hold everything the tests create and delete.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { system } = require('../system');

function makeTemporary(parent) {
  const directory = fs.realpathSync(fs.mkdtempSync(path.join(parent, 'unlinkat-test-')));
  // Unprivileged children must get through.
  fs.chmodSync(directory, 0o755);
  return directory;
}

module.exports = () => {
  const { memoryDirectory } = system;
  const hasMemory = memoryDirectory !== null && fs.existsSync(memoryDirectory);
  process.env.SCRATCH_ON_DISK = makeTemporary(os.tmpdir());
  process.env.SCRATCH_IN_MEMORY = makeTemporary(hasMemory ? memoryDirectory : os.tmpdir());

  if (!system.preloadsFaults) return;
  process.env.FAULTS_LIBRARY = path.join(process.env.SCRATCH_ON_DISK, 'faults.so');
  const flags = ['-shared', '-fPIC', '-O1', '-Wall', '-Wextra', '-Werror', '-D_GNU_SOURCE'];
  const source = path.join(__dirname, '../process/faults.c');
  execFileSync('cc', [
    ...flags,
    '-U_FORTIFY_SOURCE',
    source,
    '-o',
    process.env.FAULTS_LIBRARY,
    '-ldl',
  ]);
};
