// Processes take a lock or make temporary directories, while some of them are killed or stopped.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

/** Each holder writes its name into a file, and reads it back before it releases the lock. */
async function contend({ fs, lib, naive, outcome, outcomeSync, spin }, isNaive) {
  for (let turn = 0; ; turn++) {
    const held = isNaive
      ? naive.lockByAge('lock')
      : await (turn % 2 ? lib.lockSync : lib.promises.lock)('lock', { wait: Infinity });
    if (!held) continue;
    const mine = `${process.pid} ${turn}`.padEnd(20);
    fs.writeFileSync('inside', mine, { flag: 'r+' });
    spin(200);
    fs.appendFileSync('log', fs.readFileSync('inside', 'utf8') === mine ? '.' : '!');
    if ((await outcome(() => held.release())) !== 'ok')
      outcomeSync(() => fs.appendFileSync('log', '!'));
    // A file that a killed holder leaves would stay for good, and with it the race about its name.
    if (turn % 8 === 0 && !isNaive) outcomeSync(() => lib.rmSync('lock', { skipLocked: true }));
  }
}

async function work({ fs, lib, outcome, outcomeSync, spin }, isNaive) {
  for (let turn = 0; ; turn++) {
    const { path, remove } = isNaive
      ? { path: fs.mkdtempSync('scratch/job-') }
      : await (turn % 2 ? lib.tempDirSync : lib.promises.tempDir)('scratch/job-');
    const code = outcomeSync(
      () => (fs.writeFileSync(`${path}/f`, ''), spin(200), fs.statSync(`${path}/f`)),
    );
    fs.appendFileSync('log', code === 'ok' ? '.' : '!');
    if (remove && (await outcome(remove)) !== 'ok') fs.appendFileSync('log', '!');
  }
}

async function referee(
  { fs, lib, nodeCommand, outcome, seeded, sleep },
  { player, kitPath, turns, isNaive },
) {
  const { spawn } = require('node:child_process');
  const { once } = require('node:events');
  function start() {
    // It ends by itself if this process does not end it.
    const source = `setTimeout(process.exit, 60000); (${player})(require(${kitPath}), ${isNaive})`;
    const [command, ...args] = [...nodeCommand(), '-e', source];
    const child = spawn(command, args, { stdio: 'inherit' });
    return Object.assign(child, { exit: once(child, 'exit') });
  }
  const players = [start(), start(), start()];
  const counts = { kills: 0, stops: 0, sweeps: 0 };
  let isOver = false;
  const sweeping = (async () => {
    for (; !isOver; counts.sweeps++)
      await outcome(lib.promises.emptyDir('scratch', { skipLocked: true }));
  })();

  const random = seeded(1);
  const log = () => fs.readFileSync('log', 'utf8');
  const patience = Date.now() + 40_000;
  const wantsMore = () =>
    isNaive ? !log().includes('!') && Date.now() < patience : counts.kills < 2 || counts.stops < 2;
  while (log().length < turns || wantsMore()) {
    await sleep(100 * random());
    const index = Math.floor(3 * random());
    if (random() < 0.3) {
      players[index].kill('SIGKILL');
      await players[index].exit;
      players[index] = start();
      counts.kills++;
    } else {
      players[index].kill('SIGSTOP');
      await sleep(20);
      players[index].kill('SIGCONT');
      counts.stops++;
    }
  }
  await Promise.all(players.map((child) => (child.kill('SIGKILL'), child.exit)));
  isOver = true;
  await sweeping;
  await lib.promises.emptyDir('scratch', { skipLocked: true });
  return {
    ...counts,
    turns: log().length,
    clashes: log().split('!').length - 1,
    left: fs.readdirSync('scratch').length,
  };
}

describe.each([
  ['one lock is never held twice', 'one that is judged by its age is', contend],
  ['a sweep takes no held directory, and all of the dead', 'it takes a live one of mkdtemp', work],
])('%s', (_, naiveTitle, player) => {
  async function run(turns, isNaive) {
    const kitPath = JSON.stringify(require.resolve('../support/process/kit'));
    const directory = fastScratch(['inside', 'scratch/']);
    require('node:fs').writeFileSync(`${directory}/log`, '');
    return report(
      await inChild(directory, referee, {
        data: { player: String(player), kitPath, turns, isNaive },
      }),
    );
  }

  test('with this package', async () => {
    expect(await run(size(500, 100_000), false)).toMatchObject({ clashes: 0, left: 0 });
  });

  needs('time')(`but ${naiveTitle}`, async () => {
    expect((await run(size(1, 10_000), true)).clashes).toBeGreaterThan(0);
  });
});
