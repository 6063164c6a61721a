// `needs('root')` is `test`, or where that cannot be had, a skipped test that says why.
'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { scratch } = require('./scratch');
const { asPlainOwner, succeeds, system, withoutCreation } = require('../system');

function canSetFlags() {
  const file = path.join(scratch(), 'probe');
  fs.writeFileSync(file, '');
  return system.flags.immutable.every((change) => succeeds([system.flagCommand, change, file]));
}

const isRoot = process.getuid() === 0;

const requirements = {
  root: ['root', () => isRoot],
  flags: ['the right to set file flags', canSetFlags],
  mounts: [
    'root and a private mount namespace',
    () => isRoot && system.privateMounts !== null && succeeds([...system.privateMounts, 'true']),
  ],
  faults: ['LD_PRELOAD on Linux', () => system.preloadsFaults],
  proc: ["Linux's /proc", () => system.hasProc],
  bytes: ['a file system that takes any bytes as a name', () => system.holdsNamesThatAreNotUtf8],
  kernelBeneath: [
    'a kernel that resolves beneath',
    () => require('unlinkat').capabilities().resolveBeneath === 'native',
  ],
  undeletable: ["FreeBSD's undeletable flag", () => 'undeletable' in system.flags],
  permissionAudit: [
    'a Node with --permission-audit',
    () => process.allowedNodeEnvironmentFlags.has('--permission-audit'),
  ],
  ...Object.fromEntries(
    ['bindfs', 'gocryptfs', 'sshfs', 'mergerfs', 'mount.exfat-fuse'].map((program) => [
      program,
      [
        `${program} and the right to mount it`,
        () =>
          requirements.mounts[1]() &&
          fs.existsSync('/dev/fuse') &&
          succeeds(['sh', '-c', `command -v ${program}`]),
      ],
    ]),
  ),
  landlock: ['Landlock', () => system.hasProc && succeeds([...withoutCreation, 'true'])],
  gnuRm: ['GNU rm', () => succeeds(['sh', '-c', 'rm --version | grep GNU'])],
  plainOwner: ['setpriv, or a user other than root', () => succeeds([...asPlainOwner, 'true'])],
  twoCores: ['two cores', () => require('node:os').availableParallelism() > 1],
  plainBuild: ['a build without sanitizers', () => !process.env.SANITIZER],
};

function needs(...names) {
  const missing = names.map((name) => requirements[name]).find(([, isMet]) => !isMet());
  if (!missing) return test;
  const titled = (title) => `${title} [needs ${missing[0]}]`;
  const skip = (title, body) => test.skip(titled(title), body);
  skip.each = (table) => (title, body) => test.skip.each(table)(titled(title), body);
  return skip;
}

module.exports = { needs };
