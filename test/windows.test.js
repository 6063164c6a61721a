'use strict';
const { scratch } = require('./support/scratch');
const { runNode } = require('./support/system');

test('with the platform faked as Windows, paths go to node:fs and descriptors are refused', () => {
  const env = { ...process.env, TMPDIR: scratch() };
  const { status, stdout, stderr } = runNode([require.resolve('./support/windows-job')], { env });
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: 'ok\n', stderr: '' });
});
