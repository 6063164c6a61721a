'use strict';
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { packageRoot } = require('./node-gyp');

/**
 * Calls `action` with a temporary copy of what node-gyp needs, so that a build with other flags
 * leaves build/ alone.
 * @template T
 * @param {(copy: string) => T | Promise<T>} action
 * @returns {Promise<T>}
 */
async function inBuildCopy(action) {
  const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'unlinkat-build-'));
  try {
    for (const name of ['binding.gyp', 'package.json', 'native']) {
      fs.cpSync(path.join(packageRoot, name), path.join(copy, name), { recursive: true });
    }
    fs.symlinkSync(path.join(packageRoot, 'node_modules'), path.join(copy, 'node_modules'));
    return await action(copy);
  } finally {
    fs.rmSync(copy, { recursive: true });
  }
}

module.exports = { inBuildCopy };
