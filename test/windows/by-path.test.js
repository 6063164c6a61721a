// The back end for Windows: there as it is, and elsewhere with the platform faked.
'use strict';
const fs = require('node:fs');
const { FORMS, failure, formsOf, loadAsWindows, outcome } = require('../support/forms');
const { build, bush, chain, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');

const lib = loadAsWindows(jest);
const recursive = true;

describe.each(FORMS)('%s form', (form) => {
  const call = formsOf(lib)[form];

  test("unlink is node:fs's, with this package's classes", async () => {
    const at = scratch(['f', 'ファイル']);
    await call('unlink', `${at}/f`);
    await call('unlink', new TextEncoder().encode(`-${at}/ファイル`).subarray(1));
    await expect(call('unlink', `${at}/f`)).rejects.toBeInstanceOf(lib.NotFoundError);
    expect(await failure(call('unlink', `${at}/f`))).toEqual(
      await failure(fs.promises.unlink(`${at}/f`)),
    );
    expect([await outcome(call('unlink', 7)), list(at)]).toEqual(['ERR_INVALID_ARG_TYPE', []]);
  });

  const TREE = ['f', 't/', 't/d/', 't/d/f', 'Ã©/', 'é/'];

  test.each([
    ['t', {}, 'ERR_FS_EISDIR'],
    ['t/d/..', { recursive }, 'EINVAL'],
    ['t/.', { recursive }, 'EINVAL'],
    ['f/', { force: true }, 'ENOTDIR'],
    ['missing', {}, 'ENOENT'],
    ['missing/f', { force: true }, 'ok'],
    ['t/', { recursive }, 'ok', 't/'],
    ['é', { recursive }, 'ok', 'é/'],
  ])('rm of %s with %j is %s', async (path, options, code, gone = null) => {
    const at = scratch(TREE);
    expect(await outcome(call('rm', `${at}/${path}`, options))).toBe(code);
    expect(list(at)).toEqual(TREE.filter((name) => !name.startsWith(gone)));
  });

  test.each([
    ['t/d/..', { recursive }, 'InvalidArgumentError'],
    ['t/.', { recursive }, 'InvalidArgumentError'],
    ['missing', {}, 'NotFoundError'],
  ])('rm of %s with %j throws %s', async (path, options, name) => {
    await expect(call('rm', `${scratch(TREE)}/${path}`, options)).rejects.toBeInstanceOf(lib[name]);
  });

  test('what needs a descriptor is refused', async () => {
    const at = scratch(['f']);
    const refusal = /^ENOSYS: only unlink and rm are supported on Windows/;
    for (const [name, ...args] of [
      ['unlinkat', lib.AT_FDCWD, `${at}/f`, lib.AT_RESOLVE_BENEATH],
      ['funlinkat', lib.AT_FDCWD, `${at}/f`, 0],
      ['openRoot', at],
    ]) {
      const error = await call(name, ...args).catch((error) => error);
      expect([error instanceof lib.UnlinkError, error.errno < 0]).toEqual([true, true]);
      expect(error.message).toMatch(refusal);
    }
    expect(lib.capabilities).toThrow(refusal);
    expect(list(at)).toEqual(['f']);
  });

  // FreeBSD and macOS allow no path so long, and Wine takes many minutes to look them all up.
  needs('linux')('a tree of 1,100 levels goes', async () => {
    const at = fastScratch();
    chain(`${at}/t`, 1100);
    await call('rm', `${at}/t`, { recursive });
    expect(list(at)).toEqual([]);
  });

  needs('windows')('read-only files and directories go', async () => {
    const at = scratch(['t/d/', 't/d/f', 't/e/']);
    for (const name of ['t/d/f', 't/e']) fs.chmodSync(`${at}/${name}`, 0o444);
    await call('rm', `${at}/t`, { recursive });
    expect(list(at)).toEqual([]);
  });

  needs('windows')(
    "a file that is held open deep in a tree gets the call's retries alone",
    async () => {
      const at = scratch(['t/a/b/c/d/', 't/a/b/c/d/open', 't/f']);
      const UV_FS_O_EXLOCK = 0x10000000;
      const fd = fs.openSync(`${at}/t/a/b/c/d/open`, UV_FS_O_EXLOCK);
      const [judged, failures] = [[], []];
      const keep = ({ name }) => !judged.push(name);
      const onFailure = ({ code }) => failures.push(code);
      const code = await outcome(
        call('rm', `${at}/t`, { recursive, maxRetries: 2, retryDelay: 1, keep, onFailure }),
      );
      fs.closeSync(fd);
      expect([code, failures, judged.filter((name) => name === 'open').length]).toEqual([
        'EBUSY',
        ['EBUSY'],
        3,
      ]);
    },
  );
});

test('an abort stops it, and the last onProgress has the totals', async () => {
  const at = scratch();
  const built = bush(`${at}/t`, 2, 3);
  const controller = new AbortController();
  const stopped = lib.promises.rm(`${at}/t`, { recursive, signal: controller.signal });
  controller.abort();
  expect(await outcome(stopped)).toBe('ABORT_ERR');

  const waiting = new AbortController();
  const keep = () => new Promise(() => waiting.abort());
  expect(await outcome(lib.promises.emptyDir(`${at}/t`, { keep, signal: waiting.signal }))).toBe(
    'ABORT_ERR',
  );

  let totals;
  await lib.promises.rm(Buffer.from(`${at}/t`), { recursive, onProgress: (now) => (totals = now) });
  expect([totals, list(at)]).toEqual([built, []]);
});

needs('junctions')('a junction goes, and its target stays', async () => {
  const at = scratch(['outside/', 'outside/f', 't/']);
  fs.symlinkSync(`${at}/outside`, `${at}/t/link`, 'junction');
  expect(await outcome(lib.promises.rm(`${at}/t/link/`, { recursive }))).toBe('ENOTDIR');
  await lib.promises.rm(`${at}/t`, { recursive });
  expect(list(at)).toEqual(['outside/', 'outside/f']);
});

test('a relative path is tied to the working directory of the call, and no addon is loaded', () => {
  const cwd = scratch();
  build(cwd, ['other/t/', 'other/t/f', 't/', 't/f']);
  const script = `Object.defineProperty(process, 'platform', { value: 'win32' });
    require(${JSON.stringify(require.resolve('unlinkat'))}).promises.emptyDir('t');
    process.chdir('other');
    Object.keys(require.cache).some((file) => file.endsWith('.node'))`;
  const { stdout } = require('../support/system').runNode(['-p', script], { cwd });
  expect([stdout.trim(), list(cwd)]).toEqual(['false', ['other/', 'other/t/', 'other/t/f', 't/']]);
});
