import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {
  AT_RESOLVE_BENEATH,
  emptyDir,
  funlinkat,
  openRoot,
  rm,
  tempDir,
  unlink,
  unlinkat,
} from 'unlinkat/promises';

/** Prints what a step did, and ends the demo if that is not what it should have done. */
async function show(
  step: string,
  call: Promise<void>,
  file: string,
  expected: string,
): Promise<void> {
  const result = await call.then(
    () => 'ok',
    (error: NodeJS.ErrnoException) => error.code,
  );
  const outcome = `${result}, ${fs.existsSync(file) ? 'kept' : 'removed'}`;
  console.log(`  ${step.padEnd(56)} ${outcome} ${file}`);
  assert.equal(outcome, expected);
}

/** Opens `app.lock`, which someone else then replaces with their own. */
function openLockAndLoseIt(): number {
  const mine = fs.openSync('app.lock', 'w');
  fs.writeFileSync('theirs', '');
  fs.renameSync('theirs', 'app.lock');
  return mine;
}

function leaveDirectoryAndCrash(): string {
  const script = `fs.writeSync(1, require(process.argv[1]).tempDirSync('tmp/dead-').path);
    process.kill(process.pid, 'SIGKILL')`;
  const { stdout } = spawnSync(process.execPath, ['-e', script, require.resolve('unlinkat')]);
  assert.ok(fs.existsSync(stdout));
  return stdout.toString();
}

async function demo(): Promise<void> {
  fs.mkdirSync('uploads');
  fs.symlinkSync('..', 'uploads/link');
  for (const file of ['notes.txt', 'secret', 'uploads/cat.png']) fs.writeFileSync(file, '');
  const uploads = fs.openSync('uploads', 'r');
  const here = fs.openSync('.', 'r');

  console.log('By path, and relative to a descriptor:');
  await show("unlink('notes.txt')", unlink('notes.txt'), 'notes.txt', 'ok, removed');
  await show(
    "unlinkat(uploads, 'cat.png')",
    unlinkat(uploads, 'cat.png'),
    'uploads/cat.png',
    'ok, removed',
  );

  console.log('A path that leads out of the folder:');
  for (const name of ['../secret', 'link/secret']) {
    const call = unlinkat(uploads, name, AT_RESOLVE_BENEATH);
    await show(
      `unlinkat(uploads, '${name}', AT_RESOLVE_BENEATH)`,
      call,
      'secret',
      'ENOTCAPABLE, kept',
    );
  }

  console.log('Someone else has replaced my lock file with theirs:');
  openLockAndLoseIt();
  await show("fs.unlink('app.lock')", fs.promises.unlink('app.lock'), 'app.lock', 'ok, removed');
  const call = funlinkat(here, 'app.lock', openLockAndLoseIt());
  await show("funlinkat(here, 'app.lock', mine)", call, 'app.lock', 'EDEADLK, kept');

  console.log('Everything but .gitkeep:');
  fs.mkdirSync('dist');
  for (const file of ['dist/.gitkeep', 'dist/app.js']) fs.writeFileSync(file, '');
  const emptied = emptyDir('dist', { keep: ({ name }) => name === '.gitkeep' });
  await show("emptyDir('dist', { keep })", emptied, 'dist/app.js', 'ok, removed');
  await show('', emptied, 'dist/.gitkeep', 'ok, kept');

  console.log('Whole trees, where uploads/link points to the folder above:');
  const recursive = true;
  const root = await openRoot('uploads');
  await show(
    "root.rm('link/', { recursive })",
    root.rm('link/', { recursive }),
    'secret',
    'ENOTDIR, kept',
  );
  await root.close();
  await show(
    "rm('uploads', { recursive })",
    rm('uploads', { recursive }),
    'uploads',
    'ok, removed',
  );
  assert.ok(fs.existsSync('secret'));

  console.log('One process has crashed and another is alive, and each has a temporary directory:');
  fs.mkdirSync('tmp');
  const dead = leaveDirectoryAndCrash();
  const alive = await tempDir('tmp/alive-');
  const swept = emptyDir('tmp', { skipLocked: true });
  await show("emptyDir('tmp', { skipLocked })", swept, path.relative('.', dead), 'ok, removed');
  await show('', swept, path.relative('.', alive.path), 'ok, kept');
  await alive.remove();
}

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'unlinkat-demo-'));
process.chdir(scratch);
void demo().finally(() => {
  fs.rmSync(scratch, { recursive: true });
});
