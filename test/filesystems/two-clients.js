// What holds on a file system that a second client changes. The working directory has the two
// clients' views of it, `ours` and `theirs`. Each trial returns how often each outcome came up.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const lib = require('unlinkat');
const { outcome, outcomeSync, tally } = require('../support/forms');
const { lockRace } = require('../support/race/lock-race');
const naive = require('../support/race/naive');
const { race } = require('../support/race/race');

const { AT_FDCWD } = lib;
const funlink = (path, fd, round) =>
  (round % 2 ? lib.funlinkatSync : lib.promises.funlinkat)(AT_FDCWD, path, fd);
const touch = (path) => fs.closeSync(fs.openSync(path, 'wx'));

let folders = 0;

/** Makes a folder that neither client has seen, and returns its path for each. */
function newFolder(name = `f${folders++}`) {
  fs.mkdirSync(`ours/${name}`);
  return [`ours/${name}`, `theirs/${name}`];
}

/** Read from a listing, and so not from a cache of single names. */
const namesIn = (folder) =>
  fs.readdirSync(folder).filter((name) => !/^\.(nfs|fuse_hidden|__smb|cifs)/.test(name));

const REPLACEMENTS = {
  'remove and make again': (lock) => (fs.unlinkSync(lock), touch(lock)),
  'rename over': (lock) => (touch(`${lock}~`), fs.renameSync(`${lock}~`, lock)),
  'move away': (lock) => (fs.renameSync(lock, `${lock}~`), touch(lock)),
};

/** No race: the lock has been replaced before the call. An `old` one is dated long ago. */
async function replaced(rounds, { isOld, meanwhile = () => {}, remove = funlink } = {}) {
  const counts = {};
  for (const replace of Object.values(REPLACEMENTS)) {
    for (let round = 0; round < rounds; round++) {
      const [ours, theirs] = newFolder();
      touch(`${ours}/lock`);
      if (isOld) fs.utimesSync(`${ours}/lock`, 1, 1);
      const fd = fs.openSync(`${ours}/lock`, 'r');
      if (outcomeSync(() => replace(`${theirs}/lock`)) === 'ok') {
        await meanwhile(`${ours}/lock`);
        const result = await outcome(() => remove(`${ours}/lock`, fd, round));
        tally([namesIn(theirs).includes('lock') && result !== 'ok' ? result : 'destroyed'], counts);
      } else {
        tally(['the server refuses to replace it'], counts);
      }
      fs.closeSync(fd);
    }
  }
  return counts;
}

async function notReplaced() {
  const uses = [
    () => {},
    (fd) => fs.writeSync(fd, 'just written'),
    (fd) => fs.futimesSync(fd, 1, 1),
  ];
  const counts = {};
  for (const [round, use] of [...uses, ...uses].entries()) {
    const [ours] = newFolder();
    const fd = fs.openSync(`${ours}/lock`, 'wx');
    use(fd);
    const result = await outcome(() => funlink(`${ours}/lock`, fd, round));
    fs.closeSync(fd);
    tally([result === 'ok' && namesIn(ours).length > 0 ? 'left' : result], counts);
  }
  return counts;
}

function replaceRace(rounds, isNaive) {
  return race({
    rounds,
    mustSee: isNaive ? ['destroyed'] : [],
    spread: Number(process.env.RACE_SPREAD ?? 600),
    setUp(round) {
      const [ours, theirs] = newFolder(`replace${isNaive}${round}`);
      touch(`${theirs}/new`);
      return { ours, theirs, fd: fs.openSync(`${ours}/f`, 'wx') };
    },
    act: ({ ours, fd }, round) =>
      (isNaive ? naive.statThenRemove : funlink)(`${ours}/f`, fd, round),
    rival: `({ fs, outcomeSync }, round) => {
      const folder = 'theirs/replace${isNaive}' + round;
      outcomeSync(() => fs.renameSync(folder + '/new', folder + '/f'));
    }`,
    judge(_, { theirs, fd }) {
      fs.closeSync(fd);
      return namesIn(theirs).length === 0 ? 'destroyed' : 'kept';
    },
  });
}

/** Both clients hold a stale lock open. Each removes it, and then tries to take it. */
function staleLockRace(rounds, isNaive) {
  function contend({ fs, lib, naive, outcomeSync }, client, round, isNaive) {
    const lock = `${client}/stale${isNaive}${round}/lock`;
    const fd = JSON.parse(fs.readFileSync('descriptors'))[client];
    outcomeSync(() =>
      isNaive ? naive.statThenRemove(lock, fd) : lib.funlinkatSync(lib.AT_FDCWD, lock, fd),
    );
    if (outcomeSync(() => fs.closeSync(fs.openSync(lock, 'wx'))) !== 'ok') return;
    fs.appendFileSync('holders', 'x');
  }
  return race({
    rounds,
    mustSee: isNaive ? ['not one holder'] : [],
    spread: Number(process.env.RACE_SPREAD ?? 600),
    setUp(round) {
      const locks = newFolder(`stale${isNaive}${round}`).map((folder) => `${folder}/lock`);
      touch(locks[0]);
      fs.utimesSync(locks[0], 1, 1);
      const [ours, theirs] = locks.map((lock) => fs.openSync(lock, 'r'));
      fs.writeFileSync('descriptors', JSON.stringify({ ours, theirs }));
      fs.writeFileSync('holders', '');
      return [ours, theirs];
    },
    act: (_, round) => contend({ fs, lib, naive, outcomeSync }, 'ours', round, isNaive),
    rival: `(kit, round) => (${contend})(kit, 'theirs', round, ${isNaive})`,
    judge(_, descriptors) {
      for (const fd of descriptors) fs.closeSync(fd);
      const { size } = fs.statSync('holders');
      return isNaive && size !== 1 ? 'not one holder' : `${size} holders`;
    },
  });
}

/**
 * The other client swaps a directory for a link that leads outside. In every second round ours has
 * just seen the directory, and in the others it meets the link.
 */
async function swapped(rounds, remove) {
  const counts = {};
  for (let round = 0; round < rounds; round++) {
    const [ours, theirs] = newFolder();
    for (const name of ['root/d', 'outside']) {
      fs.mkdirSync(`${round % 2 ? theirs : ours}/${name}`, { recursive: true });
      touch(`${round % 2 ? theirs : ours}/${name}/f`);
    }
    if (round % 2 === 0) {
      for (const name of ['root', 'root/d']) fs.readdirSync(`${ours}/${name}`);
      fs.lstatSync(`${ours}/root/d/f`);
    }
    fs.renameSync(`${theirs}/root/d`, `${theirs}/root/real`);
    if (outcomeSync(() => fs.symlinkSync('../outside', `${theirs}/root/d`)) !== 'ok') {
      return { 'no symlinks': rounds };
    }
    if (round % 2) for (const name of ['root', 'root/d']) fs.lstatSync(`${ours}/${name}`);
    await outcome(remove(`${ours}/root`));
    tally([namesIn(`${theirs}/outside`).includes('f') ? 'confined' : 'escaped'], counts);
  }
  return counts;
}

/** The other client replaces an old file while its verdict is pending. */
async function judged(rounds) {
  const counts = {};
  for (let round = 0; round < rounds; round++) {
    const [ours, theirs] = newFolder();
    // An SMB client keeps a file open for a while, and then no other could replace it.
    touch(`${theirs}/f`);
    fs.utimesSync(`${theirs}/f`, 1, 1);
    let isFirst = true;
    function keep({ mtimeMs }) {
      if (isFirst) REPLACEMENTS['remove and make again'](`${theirs}/f`);
      isFirst = false;
      return mtimeMs > 1000;
    }
    await lib.promises.emptyDir(ours, { keep });
    tally([namesIn(theirs).includes('f') ? 'kept' : 'destroyed'], counts);
  }
  return counts;
}

/** Whether a lock and a temporary directory are respected, on this client and on the other. */
async function holding() {
  const answers = {};
  for (const [index, client] of ['same', 'other'].entries()) {
    const folders = newFolder();
    const [held, work] = [
      lib.lockSync(`${folders[0]}/lock`),
      lib.tempDirSync(`${folders[0]}/job-`),
    ];
    touch(`${work.path}/f`);
    fs.mkdirSync(`${folders[index]}/dead`);
    touch(`${folders[index]}/dead/f`);
    const lock = outcomeSync(() => lib.lockSync(`${folders[index]}/lock`).releaseSync());
    const sweep = await outcome(lib.promises.emptyDir(folders[index], { skipLocked: true }));
    const left = namesIn(folders[1]).map((name) => name.replace(/-.*/, ''));
    answers[client] = { lock, sweep, left: left.sort().join() };
    answers[client].end = `${await outcome(held.release())} ${await outcome(work.remove())}`;
  }
  return answers;
}

/** A file that is open is only hidden by some, each time that it is unlinked. */
async function openFileCounted() {
  const [ours] = newFolder();
  const fd = fs.openSync(`${ours}/open`, 'wx');
  let files;
  const options = {
    recursive: true,
    maxRetries: 1,
    onProgress: (totals) => (files = totals.files),
  };
  const code = await outcome(lib.promises.rm(ours, options));
  fs.closeSync(fd);
  return { code, files };
}

async function throughRoot(path) {
  const root = lib.openRootSync(path);
  await root.unlink('d/f').finally(() => root.close());
}

async function throughInnerRoot(path) {
  const root = lib.openRootSync(path);
  const inner = await root.openRoot('d').finally(() => root.close());
  await inner.unlink('f').finally(() => inner.close());
}

async function allTrials(rounds) {
  const few = Math.min(rounds, 10);
  return {
    replaced: await replaced(few),
    replacedOld: await replaced(few, { isOld: true }),
    replacedNaive: await replaced(1, { remove: naive.statThenRemove }),
    notReplaced: await notReplaced(),
    replaceRace: await replaceRace(rounds, false),
    replaceRaceNaive: await replaceRace(rounds, true),
    staleLock: await staleLockRace(rounds, false),
    staleLockNaive: await staleLockRace(rounds, true),
    judged: await judged(few),
    holding: await holding(),
    openFile: await openFileCounted(),
    swappedNaive: await swapped(few, (root) => () => fs.unlinkSync(`${root}/d/f`)),
    root: await swapped(few, throughRoot),
    innerRoot: await swapped(few, throughInnerRoot),
    rm: await swapped(few, (root) => lib.promises.rm(root, { recursive: true })),
    rmOfSwapped: await swapped(few, (root) => lib.promises.rm(`${root}/d`, { recursive: true })),
  };
}

module.exports = { allTrials, replaced };

/** Whether a lock still excludes the other client after a refused flock on the holder's client. */
function outlastsRefusal(ours, theirs) {
  touch(ours);
  const ask = (path) => `sh -c 'flock -n 8 8<>"$0"' "${path}" 9<&-`;
  const script = `exec 9<>"$0" && flock -n 9 && ! ${ask('$0')} && echo held && ${ask('$1')}`;
  const { stdout, status } = spawnSync('sh', ['-c', script, ours, theirs], { encoding: 'utf8' });
  return stdout === 'held\n' ? status !== 0 : 'the first two steps failed';
}

/** Readers and writers race for one lock: on one client, and on both. */
async function lockRaces() {
  const [ours, theirs] = newFolder().map((folder) => `${folder}/lock`);
  const relock = spawnSync('sh', ['-c', '{ flock -n 9 && flock -n 9; } 9<>"$0"', `${ours}2`]);
  const canRelock = relock.status === 0;
  // That is false only on SMB, where an open can stall in the kernel if it races with a removal.
  const options = { turns: 40, readers: 0.4, removes: canRelock };
  return {
    canRelock,
    outlastsRefusal: outlastsRefusal(`${ours}3`, `${theirs}3`),
    same: await lockRace({ paths: [ours, ours, ours], ...options }),
    both: await lockRace({ paths: [ours, theirs, ours, theirs], ...options }),
  };
}

if (require.main === module) {
  allTrials(Number(process.argv[2])).then(async (counts) =>
    console.log(JSON.stringify({ ...counts, lockRaces: await lockRaces() })),
  );
}
