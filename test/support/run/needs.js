// `needs('root')` is `test`, or where that cannot be had, a skipped test that says why.
'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { scratch } = require('./scratch');
const traits = require('./traits');
const { BASH, asPlainOwner, succeeds, system, withoutCreation } = require('../system');

function canSetFlags() {
  if (!system.flagCommand) return false;
  const file = path.join(scratch(), 'probe');
  fs.writeFileSync(file, '');
  return system.flags.immutable.every((change) => succeeds([system.flagCommand, change, file]));
}

const isRoot = process.getuid?.() === 0;

const requirements = {
  unix: ['the addon', () => process.platform !== 'win32'],
  bash: [
    'bash 5 with a UTF-8 locale',
    () =>
      succeeds([BASH.command, ...BASH.flags, '-c', '[[ é == ? && $BASH_VERSINFO -ge 5 ]]'], {
        env: BASH.env,
      }),
  ],
  root: ['root', () => isRoot],
  flags: ['the right to set file flags', canSetFlags],
  mounts: [
    'root and a private mount namespace',
    () => isRoot && system.privateMounts !== null && succeeds([...system.privateMounts, 'true']),
  ],
  faults: ['LD_PRELOAD on Linux', () => system.preloadsFaults],
  proc: ["Linux's /proc", () => system.hasProc],
  windows: ['Windows, or Wine', () => process.platform === 'win32'],
  linux: ['Linux', () => process.platform === 'linux'],
  linuxHost: ["an addon built from Linux's host files", () => system.host === 'linux'],
  freebsdHost: ["an addon built from FreeBSD's host files", () => system.host === 'freebsd'],
  imitation: ['npm run test:freebsd', () => Boolean(process.env.IMITATED_SYSTEM)],
  macos: ['macOS', () => process.platform === 'darwin'],
  births: ['a file system that keeps times of birth', traits.knowsBirths],
  freshInodes: ['tmpfs on /dev/shm, which reuses no inode number', traits.hasTmpfs],
  atimes: ['a file system where to look at a file is not to read it', traits.keepsAtimes],
  anyBytes: ['a file system that takes names that are not UTF-8', traits.takesAnyBytes],
  junctions: ['symlinks or true junctions', traits.hasJunctions],
  anyMount: [
    'a private mount namespace, or UNLINKAT_THROWAWAY_MACHINE',
    () =>
      system.privateMounts
        ? requirements.mounts[1]()
        : Boolean(process.env.UNLINKAT_THROWAWAY_MACHINE),
  ],
  kernelBeneath: [
    'a kernel that resolves beneath',
    () => require('unlinkat').capabilities().resolveBeneath === 'native',
  ],
  undeletable: ["FreeBSD's undeletable flag", () => 'undeletable' in system.flags],
  vfs: [
    'a Node with --experimental-vfs',
    () => process.allowedNodeEnvironmentFlags.has('--experimental-vfs'),
  ],
  flockCommand: ['flock(1)', () => succeeds(['flock', '--version'])],
  tmpfiles: [
    'systemd-tmpfiles, as root',
    () => isRoot && succeeds(['systemd-tmpfiles', '--version']),
  ],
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
  plainOwner: [
    'setpriv, or a user other than root',
    () => process.platform !== 'win32' && succeeds([...asPlainOwner, 'cat', __filename]),
  ],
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
