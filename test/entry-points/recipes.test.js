// The manual's recipes for `funlink` and for age, each in the setting that it is for.
'use strict';
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const lib = require('unlinkat');
const { clockTick } = require('../support/clock');
const { build, list, without } = require('../support/inputs/tree');
const { functionsOf, recipe, startScript } = require('../support/process/recipe');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

test('the consumer does the last job of a producer that keeps reusing one name', async () => {
  const cwd = scratch(['secret', 'spool/', 'spool/link => ../secret']);
  const producer = `import fs from 'node:fs';
    for (let job = 1; job <= 2000; job++) {
      fs.writeFileSync('next', String(job));
      fs.renameSync('next', 'spool/job');
    }`;
  const consumer = `${functionsOf('Consume jobs from a spool')}
    await consume('link', console.log).catch((error) => console.log(error.code));
    const fs = await import('node:fs');
    let last;
    while (last !== '2000') {
      await consume('job', (text) => (last = text)).catch((error) => {
        if (error.code !== 'ENOENT') throw error;
      });
    }
    // A job that arrives during the work stays.
    fs.writeFileSync('spool/job', 'old');
    await consume('job', () => (fs.writeFileSync('next', ''), fs.renameSync('next', 'spool/job')));`;
  const outputs = [consumer, producer].map((source) => startScript(source, cwd).output);
  expect(await Promise.all(outputs)).toEqual(['ELOOP', '']);
  expect(list(cwd)).toEqual(expect.arrayContaining(['secret', 'spool/job']));
});

needs('pathOnly')("a server that stops leaves its successor's socket", async () => {
  const cwd = scratch(['run/']);
  async function serve(answer) {
    const source = `${functionsOf("Remove a server's socket")}
      const stop = await listen(createServer((peer) => peer.end('${answer}')), 'run', 'app.sock');
      console.log('up');
      process.stdin.on('end', stop).resume();`;
    const child = startScript(source, cwd);
    await once(child.stdout, 'data');
    return () => (child.stdin.end(), child.output);
  }
  const ask = async () => String(await once(net.connect(`${cwd}/run/app.sock`), 'data'));

  const stopOld = await serve('old');
  expect(await ask()).toBe('old');
  const stopNew = await serve('new');
  expect([await stopOld(), await ask()]).toEqual(['up', 'new']);
  expect([await stopNew(), list(cwd)]).toEqual(['up', ['run/']]);
});

/** Runs the code a week after `then`. */
async function aWeekAfter(then, code, cwd) {
  const source = `Date.now = () => ${Number(then)} + 7 * 24 * 3600 * 1000;\n${code}`;
  expect(await startScript(source, cwd).output).toBe('');
}

test('old snapshots that share hard links go whole, and a job in use stays whole', async () => {
  const files = Array.from({ length: 50 }, (_, index) => `d/${index}`);
  const snapshot = (name) => [
    ...[`jobs/${name}/`, `jobs/${name}/d/`],
    ...files.map((file) => `jobs/${name}/${file}${name === '1' ? '' : ` == jobs/1/${file}`}`),
  ];
  const busy = ['jobs/busy/', 'jobs/busy/d/', 'jobs/busy/d/log', 'jobs/busy/input'];
  const cwd = scratch([...['1', '2', '3', '4'].flatMap(snapshot), ...busy, 'unpacked']);
  const then = await clockTick();
  build(cwd, snapshot('5'));
  fs.appendFileSync(`${cwd}/jobs/busy/d/log`, '!');
  fs.renameSync(`${cwd}/unpacked`, `${cwd}/jobs/unpacked`);
  fs.utimesSync(`${cwd}/jobs/unpacked`, 1, 1);

  await aWeekAfter(then, recipe('Remove whole jobs or snapshots'), cwd);
  expect(list(cwd)).toEqual(without(['jobs/', ...snapshot('5'), ...busy, 'jobs/unpacked']));
});

test('age alone takes a held lock and a live tempDir, and skipLocked does not', async () => {
  const cwd = scratch(['t/']);
  const held = [lib.lockSync(`${cwd}/t/lock`), lib.tempDirSync(`${cwd}/t/job-`)];
  const olderThan = await clockTick();
  lib.emptyDirSync(`${cwd}/t`, { olderThan, skipLocked: true });
  expect(held.map(({ path }) => fs.existsSync(path))).toEqual([true, true]);
  lib.emptyDirSync(`${cwd}/t`, { olderThan });
  expect(list(cwd)).toEqual(['t/']);
  await Promise.allSettled(held.map((one) => one[Symbol.asyncDispose]()));
});

test('a directory that is moved in and then written to is entered', async () => {
  const cwd = scratch(['album/', 'album/old', 'up/']);
  const olderThan = await clockTick();
  fs.renameSync(`${cwd}/album`, `${cwd}/up/album`);
  build(cwd, ['up/album/x']);
  lib.emptyDirSync(`${cwd}/up`, { olderThan });
  expect(list(`${cwd}/up`)).toEqual(['album/', 'album/x']);
});
