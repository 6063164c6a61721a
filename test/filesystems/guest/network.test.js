// NFS and SMB, each with a server and two clients, in a guest that runs Debian's kernel.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { installed } = require('../../../scripts/toolchain');
const { scratch } = require('../../support/run/scratch');
const { report } = require('../../support/run/size');
const { expectConfined, expectHolding, expectProtected } = require('../verdicts');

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

test.each([
  ['NFSv3', false],
  ['NFSv4', true],
  ['SMB', true],
])('%s; a lock excludes the other client: %s', (name, excludes) => {
  const counts = countsOn(name);
  expectProtected(counts);
  // On SMB not even the naive way follows that link, so the trial shows nothing there.
  if (name === 'SMB') expect(counts.swappedNaive.escaped).toBeUndefined();
  else expectConfined(counts);
  expectHolding(counts, excludes);
});

test('NFSv3 without nolock', () => expectHolding(countsOn('NFSv3-locks'), true));

test.each([
  ['NFSv3', ['same']],
  ['NFSv3-locks', ['same', 'both']],
  ['NFSv4', ['same', 'both']],
  ['SMB', ['same']],
])('%s: a writer is always alone, on %j clients', (name, races) => {
  const { lockRaces } = countsOn(name);
  for (const race of races) {
    expect(Object.keys(lockRaces[race]).filter((one) => one !== 'beside readers')).toEqual([
      'alone',
    ]);
  }
  // Where a lock does not hold between clients, flock(1) shows that the kernel is the cause.
  expect(lockRaces.outlastsRefusal).toBe(races.includes('both'));
  // That is why release() does not lock the file again on SMB.
  expect(lockRaces.canRelock).toBe(name !== 'SMB');
});

test('SMB with numbers that the client makes up is not refused, but loses replacements', () => {
  const counts = countsOn('SMB-noserverino');
  expect([counts.notReplaced, counts.replaced.destroyed > 0]).toEqual([{ ok: 6 }, true]);
  expectHolding(counts, true);
});

test('the tests of names pass where neither case nor Unicode form tells names apart', () => {
  const output = fs.readFileSync(`${work}/folded.txt`, 'utf8');
  expect(output).toMatch(/^# fail 0$/m);
  expect(report(Number(/^# pass (\d+)/m.exec(output)[1]))).toBeGreaterThan(100);
});
