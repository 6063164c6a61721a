// A writer is never beside another holder: on a local file system and on FUSE, among readers, under
// sweeps, and beside flock(1).
'use strict';
const { inChild } = require('../support/process/child');
const { onFuse } = require('../support/process/fuse');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

const file = require.resolve('../support/race/lock-race');
const PLAYERS = size(4, 8);

function race({ fs }, { file, players, ...options }) {
  if (options.hasOutsider) fs.writeFileSync('ours/lock', '');
  return require(file).lockRace({ paths: Array(players).fill('ours/lock'), ...options });
}

async function run(kind, options) {
  const data = { file, players: PLAYERS, turns: size(30, 2500), ...options };
  const counts = await (kind === 'tmpfs'
    ? inChild(fastScratch(['ours/']), race, { data })
    : onFuse(kind, race, { data }));
  const { alone = 0, 'beside readers': beside = 0, flock = 0, ...wrong } = report(counts);
  return { turns: (alone + beside) / (PLAYERS * data.turns), beside, flock, wrong };
}

describe.each([
  ['tmpfs', []],
  ['gocryptfs', ['gocryptfs', 'linuxHost']],
  ['bindfs', ['bindfs', 'linuxHost', 'time']],
  ['sshfs', ['sshfs', 'linuxHost', 'time']],
  ['mergerfs', ['mergerfs', 'linuxHost', 'time']],
  ['exfat', ['mount.exfat-fuse', 'linuxHost', 'time']],
])('on %s', (kind, needed) => {
  needs(...needed)('writers that remove the file, and sweeps', async () => {
    expect(await run(kind, { sweeps: true })).toEqual({ turns: 1, beside: 0, flock: 0, wrong: {} });
  });

  needs(...needed)('readers and writers', async () => {
    const { turns, wrong } = await run(kind, { readers: 0.6, sweeps: true });
    expect([turns, wrong]).toEqual([1, {}]);
  });

  needs(...needed, 'flockCommand')('readers, writers and flock(1)', async () => {
    const options = { readers: 0.6, removes: false, hasOutsider: true };
    const { turns, flock, wrong } = await run(kind, options);
    expect([turns, wrong, flock > 0]).toEqual([1, {}, true]);
  });
});

needs('time')('the race does see a clash, if writers take shared locks', async () => {
  const { wrong } = await run('tmpfs', { isNaive: true, turns: 2000 });
  expect(wrong.clash).toBeGreaterThan(0);
});
