// Several processes find one lock stale. Each removes it through its own descriptor, then tries to
// create it exclusively.
'use strict';
const lib = require('unlinkat');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

function contend({ fs, lib, naive, outcome, outcomeSync, seeded, spin }, options) {
  const { isDirectory, isNaive, seed } = options;
  const random = seeded(seed);
  const flags = isDirectory ? lib.AT_REMOVEDIR : 0;
  const remove = (fd, round) => {
    if (isNaive) return naive.statThenRemove('lock', fd);
    return (round % 4 ? lib.funlinkatSync : lib.promises.funlinkat)(
      lib.AT_FDCWD,
      'lock',
      fd,
      flags,
    );
  };
  const create = () =>
    isDirectory ? fs.mkdirSync('lock') : fs.closeSync(fs.openSync('lock', 'wx'));

  let stale;
  process.on('message', async ({ round, at }) => {
    if (at === undefined) {
      stale = fs.openSync('lock', 'r');
      return process.send('opened');
    }
    // The monotonic clock is the same in every process.
    spin(at - Number(process.hrtime.bigint() / 1000n) + 15 * random());
    await outcome(() => remove(stale, round));
    const isHolder = outcomeSync(create) === 'ok';
    fs.closeSync(stale);
    process.send(isHolder);
  });
}

async function referee({ fs, nodeCommand, tally }, { contender, kitPath, rounds, ...options }) {
  const { spawn } = require('node:child_process');
  const { once } = require('node:events');
  const children = [1, 2, 3].map((seed) => {
    const source = `(${contender})(require(${kitPath}), ${JSON.stringify({ ...options, seed })})`;
    const [command, ...args] = [...nodeCommand(), '-e', source];
    return spawn(command, args, { stdio: [0, 1, 2, 'ipc'] });
  });
  const ask = (message) =>
    Promise.all(children.map((child) => (child.send(message), once(child, 'message'))));

  const counts = {};
  const patience = Date.now() + 45_000;
  const wantsMore = () => options.isNaive && !counts['2 holders'] && Date.now() < patience;
  for (let round = 0; round < rounds || wantsMore(); round++) {
    if (options.isDirectory) fs.mkdirSync('lock');
    else fs.writeFileSync('lock', '');
    await ask({ round });
    const answers = await ask({ round, at: Number(process.hrtime.bigint() / 1000n) + 300 });
    tally([`${answers.filter(([isHolder]) => isHolder).length} holders`], counts);
    fs.rmSync('lock', { recursive: true, force: true });
  }
  for (const child of children) child.disconnect();
  return counts;
}

describe.each([
  ['file', false, false],
  ['directory', true, false],
  // There the emulation's callers exclude each other by another mechanism, which only Linux has.
  ...(process.platform === 'linux' ? [['file in a temporary directory', false, true]] : []),
])('a stale lock %s', (_, isDirectory, isInTempDir) => {
  async function run(options) {
    const kitPath = JSON.stringify(require.resolve('../support/process/kit'));
    const data = { contender: String(contend), kitPath, isDirectory, ...options };
    const temporary = isInTempDir && lib.tempDirSync(`${fastScratch()}/`);
    return report(
      await inChild(temporary.path ?? fastScratch(), referee, { data }).finally(temporary.remove),
    );
  }

  test('gets exactly one new holder each time', async () => {
    const rounds = size(100, 20_000);
    expect(await run({ rounds })).toEqual({ '1 holders': rounds });
  });

  needs('time')('gets two with stat, then remove', async () => {
    expect((await run({ rounds: size(1, 20_000), isNaive: true }))['2 holders']).toBeGreaterThan(0);
  });
});
