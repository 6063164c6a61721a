// Several processes take and release one lock as fast as they can. Each holder leaves a mark in the
// folder `marks`, which is on another file system, and looks whose marks are there beside it.
'use strict';
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { outcome, outcomeSync, tally } = require('../forms');
const { nodeCommand } = require('../system');

const OUTSIDER = `
  mark() { touch marks/$1$$; [ "$(ls marks | grep -c "$2")" = $3 ] || echo clash; rm marks/$1$$; echo flock; }
  while [ ! -e stop ]; do
    { flock -x 9 && mark w . 1; } 9<"$0"
    { flock -s 9 && mark r ^w 0; } 9<"$0"
  done`;

/** `readers` is the share of shared locks. With `isNaive`, writers take shared locks too. */
async function play({ path, turns, readers = 0, removes = true, sweeps, isNaive }) {
  const lib = require('unlinkat');
  const counts = {};
  for (let turn = 0; turn < turns; turn++) {
    const isReader = Math.random() < readers;
    const shared = isReader || Boolean(isNaive);
    // Only a writer can remove a file that a reader has created.
    const removeOnRelease = readers === 0 && removes ? undefined : removes && !shared;
    const options = { wait: Infinity, shared, removeOnRelease };
    const held = await (turn % 2 ? lib.lockSync : lib.promises.lock)(path, options);
    const mark = (isReader ? 'r' : 'w') + process.pid;
    fs.closeSync(fs.openSync(`marks/${mark}`, 'w'));
    const again = outcomeSync(() => lib.lockSync(path, { removeOnRelease: false }).releaseSync());
    if (sweeps && turn % 4 === 0) outcomeSync(() => lib.rmSync(path, { skipLocked: true }));
    const others = fs.readdirSync('marks').filter((name) => name !== mark);
    fs.unlinkSync(`marks/${mark}`);
    const isClash = others.some((name) => !isReader || name.startsWith('w'));
    tally([isClash ? 'clash' : others.length > 0 ? 'beside readers' : 'alone'], counts);
    if (again !== 'EAGAIN') tally([`asked again: ${again}`], counts);
    const released = await outcome(held.release());
    if (released !== 'ok') tally([`release: ${released}`], counts);
    // A file that its creator could not lock first would stay for good, and end the race for its name.
    if (removes && turn % 8 === 0) outcomeSync(() => lib.rmSync(path, { skipLocked: true }));
  }
  return counts;
}

async function outputOf(child) {
  let text = '';
  child.stdout.on('data', (chunk) => (text += chunk));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`A player ended with ${status}`);
  return text;
}

/**
 * Starts a process for each of `paths`, and with `hasOutsider` a shell that uses flock(1). Returns
 * how often each outcome came up.
 */
async function lockRace({ paths, hasOutsider, ...options }) {
  fs.mkdirSync('marks', { recursive: true });
  const start = (command) => spawn(command[0], command.slice(1), { stdio: ['ignore', 'pipe', 2] });
  const outsider = hasOutsider && outputOf(start(['sh', '-c', OUTSIDER, paths[0]]));
  const players = paths.map((path) => {
    const argument = JSON.stringify({ path, ...options });
    return outputOf(start([...nodeCommand(), __filename, argument]));
  });
  const outputs = await Promise.all(players).finally(() => fs.writeFileSync('stop', ''));
  const counts = tally(outsider ? (await outsider).split('\n').slice(0, -1) : []);
  fs.unlinkSync('stop');
  for (const [name, count] of outputs.flatMap((text) => Object.entries(JSON.parse(text)))) {
    counts[name] = (counts[name] ?? 0) + count;
  }
  return counts;
}

module.exports = { lockRace };

if (require.main === module) {
  play(JSON.parse(process.argv[2])).then((counts) => console.log(JSON.stringify(counts)));
}
