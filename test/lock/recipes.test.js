// The recipes for locks as they stand in the manual, used by several processes.
'use strict';
const { once } = require('node:events');
const fs = require('node:fs');
const lib = require('unlinkat');
const { outcome } = require('../support/forms');
const { build, list } = require('../support/inputs/tree');
const { becomeUser, functionsOf, recipe, startScript } = require('../support/process/recipe');
const { scratch } = require('../support/run/scratch');
const { asPlainOwner } = require('../support/system');
const { needs } = require('../support/run/needs');

/** Starts the recipe in `cwd`. With `main`, that replaces the lines after its last function. */
function start(heading, cwd, main, launcher) {
  const source = main ? functionsOf(heading) + main : recipe(heading);
  // How long a queue of hundreds takes depends on the machine.
  return startScript(source.replaceAll('wait: 5000', 'wait: Infinity'), cwd, launcher);
}

test("a daemon's pid file: one daemon, its pid, a crash, askers at once, and a clean end", async () => {
  const cwd = scratch();
  const run = (main) => start("A daemon's pid file", cwd, main);
  const ask = (times) =>
    run(`const seen = new Set();
      for (let count = 0; count < ${times}; count++) seen.add(await runningPid('app.pid'));
      console.log([...seen].map(String).join());`).output;
  async function daemon() {
    const child = run(`process.umask(0o077);
      const held = await claimPidFile('app.pid');
      console.log('up');
      process.stdin.on('end', held.release).resume();`);
    await once(child.stdout, 'data');
    return child;
  }

  const first = await daemon();
  const second = run("await claimPidFile('app.pid').catch((error) => console.log(error.code));");
  expect([await ask(1), await second.output]).toEqual([String(first.pid), 'EAGAIN']);
  expect(fs.statSync(`${cwd}/app.pid`).mode & 0o777).toBe(0o644);

  first.kill('SIGKILL');
  await first.output;
  fs.appendFileSync(`${cwd}/app.pid`, 'a longer text than any pid\n');
  expect(await Promise.all([ask(2000), ask(2000)])).toEqual(['undefined', 'undefined']);

  const next = await daemon();
  expect(await ask(1)).toBe(String(next.pid));
  next.stdin.end();
  expect([await next.output, await ask(1), list(cwd)]).toEqual(['up', 'undefined', []]);
});

needs('root')('a pid file that root has left is named in the error, and is unlocked', async () => {
  const cwd = scratch(['app.pid']);
  fs.chmodSync(cwd, 0o755);
  const daemon = start(
    "A daemon's pid file",
    cwd,
    `${becomeUser(65534)}
    await claimPidFile('app.pid').catch((error) => console.log(error.message));
    console.log(await runningPid('app.pid'));`,
  );
  expect(await daemon.output).toBe("EACCES: permission denied, access 'app.pid'\nundefined");
});

needs('root')("another user can ask for a daemon's pid", async () => {
  const cwd = scratch();
  fs.chmodSync(cwd, 0o777);
  const run = (main) => start("A daemon's pid file", cwd, main);
  const daemon = run(`${becomeUser(65533)} process.umask(0o077);
    const held = await claimPidFile('app.pid');
    console.log('up');
    process.stdin.on('end', held.release).resume();`);
  await once(daemon.stdout, 'data');
  const asked = await run(`${becomeUser(65534)} console.log(await runningPid('app.pid'));`).output;
  daemon.stdin.end();
  expect([asked, await daemon.output, list(cwd)]).toEqual([String(daemon.pid), 'up', []]);
});

test('a writer gets in between readers of three processes, whose locks overlap', async () => {
  const cwd = scratch(['job.json']);
  const run = (main) => startScript(functionsOf('Readers and a writer') + main, cwd);
  const reader = `async function readUntilDone() {
      for (let text; text !== 'done'; ) {
        await using reading = await enter(true);
        text = await readFile('job.json', 'utf8');
        await new Promise((resolve) => setTimeout(resolve, 30));
      }
    }
    console.log('up');
    await Promise.all([readUntilDone(), readUntilDone()]);`;
  const readers = [1, 2, 3].map(() => run(reader));
  await Promise.all(readers.map(({ stdout }) => once(stdout, 'data')));
  const written = await run("for (const text of ['a', 'b', 'done']) await write(text);").output;
  fs.writeFileSync(`${cwd}/job.json`, 'done');
  const read = await Promise.all(readers.map(({ output }) => output));
  expect([written, read]).toEqual(['', ['up', 'up', 'up']]);
});

test('readers never see half of what a writer writes', async () => {
  const cwd = scratch();
  fs.writeFileSync(`${cwd}/job.json`, 'x'.repeat(1e5));
  const run = (step) =>
    start('Readers and a writer', cwd, `for (let count = 0; count < 150; count++) ${step};`).output;
  const reader = "if ((await read()).length !== 1e5) console.log('torn')";
  const outputs = await Promise.all([reader, "await write('y'.repeat(1e5))", reader].map(run));
  expect(outputs).toEqual(['', '', '']);
});

test('a file that is saved by rename loses no update', async () => {
  const cwd = scratch();
  fs.writeFileSync(`${cwd}/job.json`, '');
  const main = "await Promise.all(Array(100).fill('x').map(append));";
  const outputs = [1, 2, 3].map(() => start('A file that is saved by rename', cwd, main).output);
  expect(await Promise.all(outputs)).toEqual(['', '', '']);
  expect(fs.readFileSync(`${cwd}/job.json`, 'utf8')).toHaveLength(300);
});

needs('plainOwner')(
  'the sweep works in a new project, and on read-only leftovers beside other files',
  async () => {
    const cwd = scratch();
    const sweep = () => start('The sweep after a crash', cwd, undefined, asPlainOwner).output;
    expect([await sweep(), list(cwd)]).toEqual(['', ['scratch/']]);

    build(`${cwd}/scratch`, ['job-dead/sub/', 'job-dead/sub/f', 'other/', 'other/job-f']);
    fs.chmodSync(`${cwd}/scratch/job-dead/sub`, 0o500);
    const live = lib.tempDirSync(`${cwd}/scratch/job-`);
    expect([await sweep(), fs.existsSync(live.path)]).toEqual(['', true]);
    await live.remove();
    expect(list(`${cwd}/scratch`)).toEqual(['other/', 'other/job-f']);
  },
);

test("proper-lockfile's lock is in the way, and is left alone", async () => {
  const file = `${scratch(['f'])}/f`;
  const release = await require('proper-lockfile').lock(file);
  expect(await outcome(lib.promises.lock(`${file}.lock`, { removeOnRelease: true }))).toBe(
    'EISDIR',
  );
  await release();
});
