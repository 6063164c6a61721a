// Runs the tests that apply on Windows, or those whose files are named. Jest does not start under
// Wine, so this gives node:test the part of jest's interface that they use.
'use strict';
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const runner = require('node:test');
const { format } = require('node:util');
const { expect } = require('expect');
const { fn } = require('jest-mock');

const FILES = [
  'cli/selection',
  'lock/lock',
  'lock/options',
  'lock/queue',
  'proof/keep-model',
  'rm/empty-dir-and-keep',
  'rm/older-than',
  'rm/options',
  'rm/tree-changes',
  'unlink/drop-in',
  'windows/by-path',
  'windows/spellings',
];

function titleOf(template, row, index) {
  const values = [...row];
  return template.replace(/%([sijp#])/g, (_, kind) =>
    kind === '#' ? index : format(kind === 's' ? '%s' : '%O', values.shift()).slice(0, 80),
  );
}

function withEach(define) {
  const each = (table) => (title, body) =>
    table.forEach((one, index) => {
      const row = Array.isArray(one) ? one : [one];
      define(titleOf(title, row, index), () => body(...row));
    });
  return Object.assign((title, body) => void define(title, () => body()), { each });
}

Object.assign(globalThis, {
  expect,
  jest: { fn, isolateModules: (load) => load() },
  describe: withEach(runner.describe),
  test: Object.assign(withEach(runner.it), { skip: withEach(runner.it.skip) }),
  beforeAll: runner.before,
  afterAll: runner.after,
  beforeEach: runner.beforeEach,
});

const scratch = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'unlinkat-test-')));
process.env.SCRATCH_ON_DISK = process.env.SCRATCH_IN_MEMORY = scratch;
process.env.SLOW = '1';
process.chdir(scratch);
process.on('exit', () => {
  process.chdir(os.tmpdir());
  fs.rmSync(scratch, { recursive: true, maxRetries: 3 });
});

for (const file of process.argv.length > 2 ? process.argv.slice(2) : FILES) {
  runner.describe(file, () => void require(`../${file}.test.js`));
}
