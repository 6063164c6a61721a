// A mount in a tree, made by each system's command. FreeBSD and macOS have no private mounts, so
// there it runs only where UNLINKAT_THROWAWAY_MACHINE is set, as in the workflow.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');
const { system } = require('../support/system');

needs('anyMount')('rm does not enter it', async () => {
  const result = await inChild(
    scratch(['source/', 't/', 't/f', 't/m/']),
    ({ fs, lib, list, outcomeSync, system }) => {
      const { execSync } = require('node:child_process');
      execSync(system.mount.make);
      try {
        fs.writeFileSync('t/m/inside', '');
        const code = outcomeSync(() => lib.rmSync('t', { recursive: true }));
        return [code, fs.readdirSync('t'), list('t/m').includes('inside')];
      } finally {
        execSync(system.mount.undo);
      }
    },
    { mounts: system.privateMounts !== null, env: { UNLINKAT_EMULATE: 'resolveBeneath' } },
  );
  expect(result).toEqual(['EBUSY', ['m'], true]);
});
