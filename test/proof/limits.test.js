// What docs/guarantees.md says is not promised does happen, so that the list stays true.
'use strict';
const fs = require('node:fs');
const lib = require('unlinkat');
const { clockTick } = require('../support/clock');
const { NOBODY, inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { list } = require('../support/inputs/tree');

const TREE = ['away/', 'new', 'root/', 'root/d/', 'root/d/f', 'root/empty/'];

needs('faults').each([
  [
    'a confined call acts in a directory that was moved out after it was opened',
    ['unlink@1=sh mv root/d away'],
    "root.unlinkSync('d/f')",
    ['away/', 'away/d/', 'new', 'root/', 'root/empty/'],
  ],
  [
    'rm empties a directory that was moved out while it was open',
    ['unlink@1=sh mv root/d away'],
    "root.rmSync('d', { recursive: true })",
    ['away/', 'away/d/', 'new', 'root/', 'root/empty/'],
  ],
  [
    'rm removes what is moved in',
    ['unlink@1=sh mv new root/d'],
    "root.rmSync('d', { recursive: true })",
    ['away/', 'root/', 'root/empty/'],
  ],
  [
    'funlinkat loses an empty directory that is swapped in',
    ['rmdir@1=sh mv -T away root/empty'],
    "root.funlinkSync('empty', open('root/empty'), lib.AT_REMOVEDIR)",
    ['new', 'root/', 'root/d/', 'root/d/f'],
  ],
  [
    'funlinkat in place loses a file that is swapped in',
    ['renameat2@1=ENOSPC', 'rename@1=ENOSPC', 'unlink@1=sh mv new root/d/f'],
    "root.funlinkSync('d/f', open('root/d/f'))",
    ['away/', 'root/', 'root/d/', 'root/empty/'],
  ],
])('%s', async (_, rules, call, left) => {
  const directory = scratch(TREE);
  function run({ fs, inject, lib }, { rules, call }) {
    const root = lib.openRootSync('root');
    inject(...rules);
    new Function('lib', 'root', 'open', call)(lib, root, (name) => fs.openSync(name, 'r'));
  }
  await inChild(directory, run, {
    faults: true,
    data: { rules, call },
    env: { UNLINKAT_EMULATE: 'funlinkat' },
  });
  expect(list(directory)).toEqual(left);
});

needs('root', 'linux')(
  'makeWritable costs a directory its setgid bit, if its owner is outside its group',
  async () => {
    const directory = scratch(['t/', 't/f']);
    fs.chownSync(`${directory}/t`, NOBODY, 1);
    fs.chmodSync(`${directory}/t`, 0o2555);
    await inChild(directory, ({ lib }) => lib.emptyDirSync('t', { makeWritable: true }), {
      unprivileged: true,
    });
    expect([list(directory), fs.statSync(`${directory}/t`).mode & 0o7777]).toEqual([['t/'], 0o555]);
  },
);

test('to remove one hard link makes the others look new', async () => {
  const directory = scratch(['t/', 't/f', 'other == t/f']);
  const { ctimeMs } = fs.statSync(`${directory}/other`);
  await clockTick();
  lib.emptyDirSync(`${directory}/t`);
  expect(fs.statSync(`${directory}/other`).ctimeMs).toBeGreaterThan(ctimeMs);
});

needs('mounts', 'kernelBeneath').each([
  ['', 'ELOOP'],
  ['resolveBeneath', 'ok'],
])("a mount is inside; nosymfollow with UNLINKAT_EMULATE='%s': %s", async (emulate, expected) => {
  const results = await inChild(
    scratch(['m/']),
    ({ build, lib, outcomeSync }) => {
      require('node:child_process').execSync('mount -t tmpfs -o nosymfollow none m');
      build('m', ['f', 'g', 'link => .']);
      const root = lib.openRootSync('.');
      return ['m/f', 'm/link/g'].map((path) => outcomeSync(() => root.unlinkSync(path)));
    },
    { mounts: true, env: { UNLINKAT_EMULATE: emulate } },
  );
  expect(results).toEqual(['ok', expected]);
});
