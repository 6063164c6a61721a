// With no descriptor free, a relative path reaches the kernel as it is. The call must still act in
// the working directory that it was made in. test/proof/schedules has what other processes can do.
'use strict';
const { list } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { system } = require('../support/system');

const TREE = ['a/', 'a/f', 'b/', 'b/f'];
const IN_A_GONE = ['a/', 'b/', 'b/f'];

/** Rows of [title, rules, whether a thread can get a working directory of its own]. */
const KERNELS = [
  ['as the kernel is', [], system.host === 'linux'],
  ['where unshare is refused', ['unshare@1+=EPERM'], false],
];

/** Runs `body` in the directory a. Resolves to what it returns, and what is left. */
async function run(body, data) {
  const directory = scratch(TREE);
  const code = await inChild(`${directory}/a`, body, { data, faults: true, descriptorLimit: 64 });
  return [code, list(directory)];
}

describe.each(KERNELS)('%s', (_, rules, canUnshare) => {
  const elsewhere = canUnshare ? ['ok', IN_A_GONE] : ['EMFILE', TREE];

  describe.each([
    ['unlinkat', [-100, 'f', 0x2000]],
    ['rm', ['f']],
  ])('%s', (name, args) => {
    const data = { rules, name, args };

    needs('faults')('a chdir just before the unlink does not redirect it', async () => {
      async function body({ fs, inject, lib, outcome, takeDescriptors, until }, data) {
        fs.writeFileSync('../about-to-unlink', '');
        // The marker goes once the call is past its checks. The sleep only gives this thread the
        // time to see that, if it is not the thread that sleeps.
        inject(...data.rules, 'unlink@1=delete ../about-to-unlink', 'unlink@1=sleep 200');
        takeDescriptors();
        const call = outcome(lib.promises[data.name](...data.args));
        await until(() => !fs.existsSync('../about-to-unlink'));
        process.chdir('../b');
        return call;
      }
      expect(await run(body, data)).toEqual(['ok', IN_A_GONE]);
    });

    /** Makes the call, and then evaluates `change` before the work starts. */
    async function queued({ breakpoint, fs, inject, lib, outcome, takeDescriptors }, data) {
      const { rule, reached, resume } = breakpoint('openat@1');
      inject(...data.rules, rule);
      takeDescriptors();
      const call = outcome(lib.promises[data.name](...data.args));
      await reached();
      new Function('fs', data.change)(fs);
      resume();
      return call;
    }

    needs('faults')('nor does one before the work starts', async () => {
      expect(await run(queued, { ...data, change: "process.chdir('../b')" })).toEqual(elsewhere);
    });

    needs('faults')('if the old directory is swapped too, nothing goes', async () => {
      const change = `process.chdir('../b');
        fs.renameSync('../a', '../c');
        fs.symlinkSync('b', '../a');`;
      const left = ['a => b', 'b/', 'b/f', 'c/', 'c/f'];
      expect(await run(queued, { ...data, change })).toEqual(['EMFILE', left]);
    });

    needs('faults')('in a worker, it needs a working directory of its own', async () => {
      async function body({ inject, inWorker }, data) {
        inject(...data.rules);
        const worker = inWorker(async ({ lib, outcome, takeDescriptors }, { name, args }) => {
          const giveBack = takeDescriptors();
          const code = await outcome(lib.promises[name](...args));
          giveBack();
          require('node:worker_threads').parentPort.postMessage(code);
        }, data);
        return (await require('node:events').once(worker, 'message'))[0];
      }
      expect(await run(body, data)).toEqual(elsewhere);
    });
  });

  needs('faults')('thousands of calls at once all succeed', async () => {
    async function body({ fill, inject, lib, outcome, takeDescriptors, tally }, rules) {
      const files = fill('.', 2000);
      inject(...rules);
      takeDescriptors();
      const { AT_FDCWD, rm, unlinkat } = lib.promises;
      const calls = files.map((file, index) => (index % 2 ? rm(file) : unlinkat(AT_FDCWD, file)));
      return tally(await Promise.all(calls.map(outcome)));
    }
    expect(await run(body, rules)).toEqual([{ ok: 2000 }, TREE]);
  });

  needs('faults')(
    'at an exit, a queued call finishes only if it needs no JavaScript thread',
    async () => {
      const directory = scratch(TREE);
      function body({ inject, lib }, rules) {
        // EMFILE is injected, since Node closes some fds of its own as it exits.
        inject(...rules, 'openat@1+=EMFILE');
        lib.unlinkat(lib.AT_FDCWD, 'f', 0, () => {});
        process.nextTick(() => queueMicrotask(process.exit));
      }
      await inChild(`${directory}/a`, body, { data: rules, faults: true });
      expect(list(directory)).toEqual(elsewhere[1]);
    },
  );
});

test('a removal whose options could spare its entry fails, and removes nothing', async () => {
  const tree = ['empty/', 'f'];
  const directory = scratch(tree);
  async function body({ lib, outcome, takeDescriptors }) {
    const { emptyDir, rm } = lib.promises;
    const sparing = [
      { dryRun: true },
      { keep: () => true },
      { olderThan: '1d' },
      { skipLocked: true },
    ];
    takeDescriptors();
    const codes = [await outcome(emptyDir('empty'))];
    for (const path of ['empty', 'f']) {
      for (const one of sparing) codes.push(await outcome(rm(path, { recursive: true, ...one })));
    }
    return [...new Set(codes)];
  }
  const codes = await inChild(directory, body, { descriptorLimit: 64 });
  expect([codes, list(directory)]).toEqual([['EMFILE'], tree]);
});
