'use strict';
const { setTimeout: sleep } = require('node:timers/promises');
const { fill } = require('../inputs/tree');

/**
 * Keeps 40 calls asking for verdicts in the new `directory`, so that any other removal must close
 * its descriptors and let them run whenever it waits. The function that it returns ends them.
 */
function keepBusy(lib, directory) {
  fill(directory, 1);
  let isOver = false;
  const loops = Array.from({ length: 40 }, async () => {
    while (!isOver) await lib.promises.emptyDir(directory, { keep: () => sleep(1, true) });
  });
  return () => ((isOver = true), Promise.all(loops));
}

module.exports = { keepBusy };
