// What Windows users get. It runs there as a smoke test, and elsewhere with the platform faked.
'use strict';
const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { FORMS, failure, formsOf } = require('../support/forms');
const { build, bush } = require('../support/inputs/tree');

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'unlinkat-windows-'));
process.chdir(scratch);
Object.defineProperty(process, 'platform', { value: 'win32' });
const lib = require('unlinkat');

const recursive = true;
const left = () => fs.readdirSync('.');

async function byPath(call) {
  build('.', ['f', 'ファイル', 't/', 't/d/', 't/d/f']);
  await call('unlink', 'f');
  await call('unlink', new TextEncoder().encode('-ファイル').subarray(1));
  await assert.rejects(call('unlink', 'f'), lib.NotFoundError);
  assert.deepEqual(await failure(call('unlink', 'f')), await failure(fs.promises.unlink('f')));
  await assert.rejects(call('unlink', 7), { code: 'ERR_INVALID_ARG_TYPE' });

  await assert.rejects(call('rm', 't'), { code: 'ERR_FS_EISDIR' });
  await assert.rejects(call('rm', 't/d/..', { recursive }), lib.InvalidArgumentError);
  await assert.rejects(call('rm', 't/.', { recursive }), lib.InvalidArgumentError);
  assert.ok(fs.existsSync('t/d/f'));
  await call('rm', 't', { recursive });
  await call('rm', 't', { force: true });
  await assert.rejects(call('rm', 't'), lib.NotFoundError);
  assert.deepEqual(left(), []);
}

async function byDescriptor(call) {
  const isRefusal = (error) =>
    error instanceof lib.UnlinkError &&
    error.errno < 0 &&
    /^ENOSYS: only unlink and rm are supported on Windows/.test(error.message);
  build('.', ['f']);
  await assert.rejects(call('unlinkat', lib.AT_FDCWD, 'f', lib.AT_RESOLVE_BENEATH), isRefusal);
  await assert.rejects(call('funlinkat', lib.AT_FDCWD, 'f', 0), isRefusal);
  await assert.rejects(call('openRoot', '.'), isRefusal);
  assert.throws(lib.capabilities, isRefusal);
  assert.deepEqual(left(), ['f']);
  fs.unlinkSync('f');
}

async function watchedAndStopped() {
  const { files, directories } = bush('t', 2, 3);
  build('.', ['outside/', 'outside/f']);
  fs.symlinkSync(path.resolve('outside'), 't/link', 'junction');

  const controller = new AbortController();
  const stopped = lib.promises.rm('t', { recursive, signal: controller.signal });
  controller.abort();
  await assert.rejects(stopped, { name: 'AbortError' });

  let totals;
  const onProgress = (progress) => (totals = progress);
  await lib.promises.rm(Buffer.from('t'), { recursive, onProgress });
  assert.deepEqual(totals, { files: files + 1, directories });
  assert.deepEqual([left(), fs.readdirSync('outside')], [['outside'], ['f']]);
}

async function chosen() {
  build('.', ['t/a/', 't/a/.keep', 't/a/f', 't/b/', 't/b/f']);
  const call = lib.promises.emptyDir('t', { keep: async ({ name }) => name === '.keep' });
  process.chdir('outside');
  await call.finally(() => process.chdir('..'));
  assert.deepEqual([fs.readdirSync('t'), fs.readdirSync('t/a')], [['a'], ['.keep']]);

  const controller = new AbortController();
  const keep = () => new Promise(() => controller.abort());
  await assert.rejects(lib.promises.emptyDir('t', { keep, signal: controller.signal }), {
    name: 'AbortError',
  });
}

async function main() {
  for (const form of FORMS) {
    await byPath(formsOf(lib)[form]);
    await byDescriptor(formsOf(lib)[form]);
  }
  await watchedAndStopped();
  await chosen();
  assert.ok(!Object.keys(require.cache).some((file) => file.endsWith('.node')));
  console.log('ok');
}

main().finally(() => {
  process.chdir('..');
  fs.rmSync(scratch, { recursive });
});
