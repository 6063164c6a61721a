// What `lock` and a sweep do on each type of file system, which fstatfs is made to report.
'use strict';
const fs = require('node:fs');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

const [NFS, VFAT] = ['0x6969', '0x4d44'];
const imitated = needs('faults', 'linuxHost');

imitated.each([
  ['vfat', 'ok', VFAT],
  ['NFS', 'ETXTBSY', NFS],
])('on %s, to run a script that has a shared lock gives %s', async (_, code, type) => {
  const directory = scratch();
  fs.writeFileSync(`${directory}/script`, '#!/bin/sh\n', { mode: 0o755 });
  const result = await inChild(
    directory,
    ({ inject, lib, outcomeSync }, type) => {
      inject(`statfs@1+=type ${type}`);
      lib.lockSync('script', { shared: true });
      return outcomeSync(() => require('node:child_process').execFileSync('./script'));
    },
    { faults: true, data: type },
  );
  expect(result).toBe(code);
});

imitated.each([
  ['vfat', 'reading alone', VFAT, 'lr-x'],
  ['NFS', 'writing', NFS, 'lrwx'],
])('on %s, a dry sweep opens a file for %s', async (_, __, type, linkMode) => {
  const directory = scratch(['t/', 't/f']);
  await inChild(
    directory,
    ({ inject, lib }, type) => {
      // The mode of a link in /proc shows how the file is open.
      const look = 'ls -l /proc/$PPID/fd | grep /t/f$ >seen';
      inject(`statfs@1+=type ${type}`, `flock:lock@1=sh ${look}`);
      lib.emptyDirSync('t', { skipLocked: true, dryRun: true });
    },
    { faults: true, data: type },
  );
  expect(fs.readFileSync(`${directory}/seen`, 'utf8').slice(0, 4)).toBe(linkMode);
});

imitated('on FUSE, a file that is replaced before its name is locked is not held', async () => {
  const text = await inChild(
    scratch(['f', 'successor']),
    ({ fs, inject, lib }) => {
      // The first fcntl is the lock on the name, which follows the flock and the first comparison.
      inject('statfs@1+=type 0x65735546', 'fcntl@1=replace successor f');
      return fs.readFileSync(lib.lockSync('f').fd, 'utf8');
    },
    { faults: true },
  );
  expect(text).toBe('successor');
});
