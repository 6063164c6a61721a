// NFS and SMB, each with a server and two clients, in a guest that runs Debian's kernel.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { installed } = require('../../../scripts/toolchain');
const { scratch } = require('../../support/run/scratch');
const { report } = require('../../support/run/size');
const { expectProtected } = require('../verdicts');

let work;
const countsOn = (name) => report(JSON.parse(fs.readFileSync(`${work}/${name}.json`)));

beforeAll(() => {
  const kernel = installed('debian-kernel', (cwd) =>
    execFileSync(`${__dirname}/fetch-kernel.sh`, { cwd }),
  );
  work = scratch();
  const command = `${__dirname}/serve.sh ${process.execPath} 30`;
  execFileSync(`${__dirname}/boot.sh`, [kernel, work, command], {
    stdio: ['ignore', 2, 2],
    timeout: 3_000_000,
  });
});

test.each(['NFSv3', 'NFSv4', 'SMB'])('%s', (name) => {
  const counts = countsOn(name);
  expectProtected(counts);
  for (const trial of ['root', 'rm', 'rmOfSwapped'])
    expect(counts[trial]).toEqual({ confined: 10 });
});

test('SMB with numbers that the client makes up is not refused', () => {
  expect(countsOn('SMB-noserverino').notReplaced).toEqual({ ok: 6 });
});
