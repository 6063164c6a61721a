// Other calls and a lack of descriptors change only a removal's speed.
'use strict';
const { inChild } = require('../support/process/child');
const { OVERLAY } = require('../support/inputs/overlay');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');

describe.each([3, 4, 5])('with %i free descriptors', (free) => {
  test.each(['sync', 'promise'])(
    'a large tree goes, and modes come back: %s form',
    async (form) => {
      const result = await inChild(
        fastScratch(),
        async (
          { bush, dropRoot, formsOf, fs, lib, list, system, takeDescriptors },
          { free, form },
        ) => {
          for (const top of ['t', 'restricted']) bush(top, 3, 4, top === 't' ? 70 : 10);
          dropRoot();
          const folders = list('restricted').filter((name) => name.endsWith('/'));
          const modeOf = (name) => (name.length % 2 ? system.unreadableMode : 0o555);
          for (const name of folders.toReversed()) fs.chmodSync(`restricted/${name}`, modeOf(name));
          await lib.promises.rm('missing', { force: true });
          const giveBack = takeDescriptors(free);
          await formsOf(lib)[form]('rm', 't', { recursive: true });
          const keep = (entry) => entry.isDirectory() && 'self';
          await formsOf(lib)[form]('emptyDir', 'restricted', { keep, makeWritable: true });
          giveBack();
          const changed = folders.filter((name) => {
            const mode = fs.statSync(`restricted/${name}`).mode & 0o777;
            fs.chmodSync(`restricted/${name}`, 0o755);
            return mode !== modeOf(name);
          });
          return [changed, list('.').length - folders.length];
        },
        { data: { free, form }, descriptorLimit: 256 },
      );
      expect(result).toEqual([[], 1]);
    },
  );
});

test('forty trees at once share three free descriptors', async () => {
  const left = await inChild(
    fastScratch(),
    async ({ bush, fs, lib, takeDescriptors }) => {
      for (let index = 0; index < 40; index++)
        bush(`t${index}`, index % 10 ? 2 : 3, index % 10 ? 2 : 5);
      const names = fs.readdirSync('.');
      await lib.promises.rm('missing', { force: true });
      const giveBack = takeDescriptors(3);
      const options = (index) => ({
        recursive: true,
        keep: index % 2 ? async () => false : undefined,
      });
      await Promise.all(names.map((name, index) => lib.promises.rm(name, options(index))));
      giveBack();
      return fs.readdirSync('.');
    },
    { descriptorLimit: 256 },
  );
  expect(left).toEqual([]);
});

needs('faults')(
  'a call that waits behind other removals is bound to the directory that it found',
  async () => {
    const result = await inChild(
      fastScratch(['next/', 'next/new', 'spool/', 'spool/old']),
      async ({ fill, fs, inject, lib, list, outcome, until }) => {
        inject('unlink:f@1+=sleep 20', '*:spool@1=sh touch found');
        const controller = new AbortController();
        const options = { recursive: true, signal: controller.signal };
        // Under this descriptor limit, only two removals run at once.
        const slow = ['a', 'b'].map(
          (name) => (fill(name, 2000), outcome(lib.promises.rm(name, options))),
        );
        await until(() => ['a', 'b'].every((name) => list(name).length <= 1995));
        const call = outcome(lib.promises.emptyDir('spool'));
        await until(() => fs.existsSync('found'));
        // The pool has one thread, so this runs only once the call has left it to wait.
        await fs.promises.stat('.');
        fs.renameSync('spool', 'spool.1');
        fs.renameSync('next', 'spool');
        controller.abort();
        await Promise.all(slow);
        return [await call, list('spool'), list('spool.1')];
      },
      { faults: true, descriptorLimit: 64, env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(result).toEqual(['ESTALE', ['new'], ['old']]);
  },
);

/** Of 20,000 files half are kept, and another program removes kept ones while the call waits. */
async function sweep({ fs, keepBusy, lib }, mount) {
  const isKept = (name) => name.slice(1) % 2 === 1;
  fs.writeFileSync('lower/first', '');
  fs.mkdirSync('lower/t');
  for (let index = 0; index < 20_000; index++) fs.linkSync('lower/first', `lower/t/f${index}`);
  if (mount) require('node:child_process').execSync(mount);
  const top = mount ? 'm/t' : 'lower/t';
  const rest = keepBusy(lib, 'busy');
  const [judged, kept] = [new Set(), []];
  let repeats = 0;
  function keep({ name }) {
    if (judged.size === judged.add(name).size) repeats++;
    if (isKept(name) && kept.push(name) % 2) fs.rmSync(`${top}/${name}`, { force: true });
    return isKept(name);
  }
  await lib.promises.emptyDir(top, { keep });
  await rest();
  return { missed: fs.readdirSync(top).filter((name) => !isKept(name)).length, repeats };
}

describe('a listing is not resumed by counting', () => {
  const run = (options) => inChild(fastScratch(OVERLAY.directories), sweep, options);

  test('in memory', async () => expect(await run()).toEqual({ missed: 0, repeats: 0 }));

  needs('mounts', 'linuxHost')('on overlayfs', async () => {
    expect(await run({ data: OVERLAY.mount, mounts: true })).toEqual({ missed: 0, repeats: 0 });
  });
});

test('if the position in a listing is lost, the directory is read again', async () => {
  const left = await inChild(fastScratch(), async ({ fill, fs, keepBusy, lib }) => {
    fill('t', 10_000);
    const order = [];
    const listing = fs.opendirSync('t');
    for (let entry; (entry = listing.readSync());) order.push(entry.name);
    listing.closeSync();
    const rest = keepBusy(lib, 'busy');
    // The first batch ends somewhere among these.
    const taken = order.slice(8000, 9800);
    const keep = () => (taken.splice(0).forEach((name) => fs.unlinkSync(`t/${name}`)), false);
    await lib.promises.emptyDir('t', { keep });
    await rest();
    return fs.readdirSync('t');
  });
  expect(left).toEqual([]);
});
