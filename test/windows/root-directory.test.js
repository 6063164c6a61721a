'use strict';
const { inChild } = require('../support/process/child');
const { chrootAddon } = require('../support/process/chroot');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

needs('root')('the root directory is refused, in a chroot', async () => {
  const result = await inChild(
    scratch(['marker']),
    async ({ becomeWindows, fs, outcome, outcomeSync }, { addon }) => {
      const lib = becomeWindows();
      require(addon);
      require('node:assert').deepEqual(fs.readdirSync('/'), ['marker']);
      return [
        outcomeSync(lib.capabilities),
        outcomeSync(() => lib.rmSync('/', { recursive: true })),
        await outcome(lib.promises.rm('/', { recursive: true })),
        fs.readdirSync('/'),
      ];
    },
    { data: { addon: chrootAddon() } },
  );
  expect(result).toEqual(['ENOSYS', 'EBUSY', 'EBUSY', ['marker']]);
});
