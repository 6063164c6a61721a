// Preloaded into a Node that is started as root, this makes modes apply to it: an unprivileged
// user becomes the owner of the working directory and of all in it, and the process that user.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const NOBODY = 65534;

/** The groups of the directories above the checkout, one of which may be a home closed to others. */
function groupsAbove(directory) {
  const above = path.dirname(directory);
  return [fs.statSync(directory).gid, ...(above === directory ? [] : groupsAbove(above))];
}

// A worker loads this too, when the process is root no longer.
if (process.getuid() === 0) {
  if (!process.cwd().includes('/unlinkat-test-')) throw new Error('Not in a scratch directory');
  execFileSync('chown', ['-Rh', String(NOBODY), '.']);
  process.setgroups([...new Set(groupsAbove(__dirname))]);
  process.setgid(NOBODY);
  process.setuid(NOBODY);
}
