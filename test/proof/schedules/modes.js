// The settings in which the schedules are tried, each in a process of its own. A mode has these
// fields, all optional:
//
//   rules       rules of faults.c that hold throughout
//   emulate     the value of UNLINKAT_EMULATE
//   freeFds     how many descriptors are free when the call starts
//   permission  Node's permission model is on
//   failWith    the errno with which any one step may fail
//   events      how many events a schedule may have, if that is fewer than usual
//   kinds       the kinds of call that the mode affects, if it does not affect all
//   allows      the exception in checks.js that can occur only in such a mode
//   renameFailsWith  the error of a call that cannot do without a rename that overwrites nothing
//   linuxOnly   FreeBSD's host files have no such mode
'use strict';

const asType = (magic) => ({ rules: [`statfs@1+=type ${magic}`], linuxOnly: true });
const FUSE = asType('0x65735546');
const SMB = asType('0xfe534d42');
const emulate = 'resolveBeneath,funlinkat';
const RENAMING = { emulate, kinds: ['held', 'lock'] };

const MODES = {
  local: {},
  overlayfs: asType('0x794c7630'),
  NFS: asType('0x6969'),
  SMB,
  FUSE,
  'an unknown file system': asType('0x12345678'),
  'fstatfs is refused': { rules: ['statfs@1+=ENOSYS'], linuxOnly: true },
  'both emulations': { emulate },
  'no file handles': { rules: ['handle@1+=EPERM'], linuxOnly: true },

  'no fd free': { freeFds: 0 },
  '1 fd free': { freeFds: 1 },
  '2 fds free': { freeFds: 2 },
  '2 fds free, both emulations': { freeFds: 2, emulate },
  'no fd free, unshare is refused': { freeFds: 0, rules: ['unshare@1+=EPERM'], linuxOnly: true },
  'the permission model': { permission: true },
  'the permission model, no fd free': { permission: true, freeFds: 0 },

  'no RENAME_NOREPLACE': { ...RENAMING, rules: ['renameat2@1+=EINVAL'], linuxOnly: true },
  'neither RENAME_NOREPLACE nor links': {
    ...RENAMING,
    rules: ['renameat2@1+=EINVAL', 'link@1+=EPERM'],
    allows: 'placeholder',
    renameFailsWith: 'EPERM',
  },
  'a full disk': {
    ...RENAMING,
    rules: ['renameat2@1+=ENOSPC', 'rename@1+=ENOSPC'],
    allows: 'noRename',
    renameFailsWith: 'ENOSPC',
  },
  'no flock on directories': { emulate, kinds: ['held'], rules: ['flock@1+=ENOLCK'] },

  'a step fails with EIO': { failWith: 'EIO' },
  'a step fails with EMFILE': { failWith: 'EMFILE' },
  // These reach the branches on a failure that only a remote file system or an emulation has.
  'a step fails with EIO, both emulations': { failWith: 'EIO', emulate, events: 1 },
  'a step fails with EIO, FUSE': { ...FUSE, failWith: 'EIO', events: 1 },
  'a step fails with EIO, SMB': { ...SMB, failWith: 'EIO', events: 1 },
  'a step fails with EIO, no fd free': { failWith: 'EIO', freeFds: 0, events: 1 },
};

module.exports = { MODES };
