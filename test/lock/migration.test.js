// Runs the code of each row of the manual's tables for proper-lockfile and tmp.
'use strict';
const { functionsOf, manual, startScript } = require('../support/process/recipe');
const { scratch } = require('../support/run/scratch');

const PRELUDE = `
  import assert from 'node:assert/strict';
  import fs, { fchmodSync } from 'node:fs';
  import { realpath, rename } from 'node:fs/promises';
  import { join } from 'node:path';
  import { lockSync, tempDirSync } from 'unlinkat';
  ${functionsOf('Is it locked?')}
  ${functionsOf('Clean up at exit')}
  const [file, lockfilePath, tmpdir, prefix, mode] = ['link', 'other.lock', 'tmp', 'job-', 0o750];
  function isHeld(path = 'link.lock') {
    try {
      return lockSync(path).releaseSync(), false;
    } catch (error) {
      return assert.equal(error.code, 'EAGAIN'), true;
    }
  }`;

const HELD = "const held = await lock('link.lock');";
const WORK = "const work = await tempDir('tmp/job-'); fs.writeFileSync(`${work.path}/f`, '');";
const IS_NEW = "assert.match(fs.readdirSync('tmp').join(), /^job-\\w{6}$/); await work.remove();";

/** By the row's first cell: a test around the code of its second cell. */
const TESTS = {
  '`release = await lock(file)`': (code) =>
    `${code} assert(isHeld()); await release(); assert(!isHeld());`,
  '`release = lockSync(file)`': (code) => `${code} assert(isHeld()); release(); assert(!isHeld());`,
  '`await unlock(file)`': (code) => `${HELD} ${code} assert(!isHeld());`,
  '`await check(file)`': (code) => `
    const check = async () => { return ${code} };
    assert.deepEqual(await Promise.all([check(), check()]), [false, false]);
    assert(!fs.existsSync('link.lock'));
    ${HELD} assert.equal(await check(), true);`,
  '`retries`': (code) => `${HELD}
    await assert.rejects(lock('link.lock', { retries: 5 }), { code: 'EAGAIN' });
    setTimeout(held.release, 50); ${code} assert(isHeld());`,
  '`lockfilePath`': (code) => `${code} assert(isHeld('other.lock'));`,
  '`realpath`': (code) => `${code} assert(isHeld('data.lock'));`,
  '`onCompromised`': (code) => `${HELD} fs.unlinkSync('link.lock');
    let seen; const onCompromised = (error) => (seen = error.code);
    ${code} assert.equal(seen, 'ENOENT');`,
  "`error.code === 'ELOCKED'`": (code) => `${HELD}
    assert.equal(await lock('link.lock').catch((error) => { return ${code} }), true);`,
  '`dir({ tmpdir, prefix })`': (code) => code + IS_NEW,
  '`dirSync({ tmpdir, prefix })`': (code) => code + IS_NEW,
  '`name`': (code) => `${WORK} const name = ${code} assert.deepEqual(fs.readdirSync(name), ['f']);`,
  '`removeCallback()`': (code) => `${WORK} ${code} assert.deepEqual(fs.readdirSync('tmp'), []);`,
  '`mode`': (code) => `${WORK} ${code} assert.equal(fs.statSync(work.path).mode & 0o777, mode);`,
  '`keep`': (code) =>
    `${WORK} const kept = 'kept'; ${code} assert.deepEqual(fs.readdirSync(kept), ['f']);`,
  '`file()`, `tmpName()`': (code) =>
    `${WORK} const name = ${code} fs.writeFileSync(name, ''); await work.remove();
    assert(!fs.existsSync(name));`,
  '`setGracefulCleanup()`': (code) => `
    const before = process.listenerCount('exit');
    const job = (path) => assert(fs.existsSync(path));
    for (let count = 0; count < 20; count++) { ${code} }
    assert.deepEqual([process.listenerCount('exit'), live.size], [before, 0]);
    assert(!fs.readdirSync('.').some((name) => name.startsWith(prefix)));`,
};

const tables = manual.match(/^\| (proper-lockfile|tmp) +\| here.*\n.*\n(\|.*\n)+/gm);
const rows = tables
  .flatMap((table) => table.trim().split('\n').slice(2))
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, theirs, ours]) => [theirs, ours.replace(/^(``?)(.*)\1$/, '$2')]);

test('each row has a test', () => {
  expect(rows.map(([theirs]) => theirs)).toEqual(Object.keys(TESTS));
});

test.each(rows)('%s', async (theirs, ours) => {
  const cwd = scratch(['data', 'link => data', 'tmp/']);
  const source = `${PRELUDE}\n${TESTS[theirs](ours)}\nconsole.log('done');`;
  expect(await startScript(source, cwd).output).toBe('done');
});
