// Maintainers' tools that come from PyPI, installed on first use into the ignored .toolchain/.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { packageRoot } = require('./node-gyp');

const VERSIONS = { 'clang-format': '21.1.8', 'clang-tidy': '21.1.6' };

/**
 * Returns the folder that the package is in.
 * @param {keyof typeof VERSIONS} name
 * @returns {string}
 */
function installed(name) {
  const folder = path.join(packageRoot, '.toolchain', `${name}-${VERSIONS[name]}`);
  if (!fs.existsSync(folder)) {
    const partial = `${folder}.partial`;
    const args = ['--quiet', '--upgrade', '--target', partial, `${name}==${VERSIONS[name]}`];
    const env = { ...process.env, PIP_ROOT_USER_ACTION: 'ignore' };
    execFileSync('python3', ['-m', 'pip', 'install', ...args], { stdio: 'inherit', env });
    fs.renameSync(partial, folder);
  }
  return folder;
}

/**
 * @param {'clang-format' | 'clang-tidy'} name
 * @returns {string}
 */
function clangTool(name) {
  return path.join(installed(name), name.replace('-', '_'), 'data', 'bin', name);
}

module.exports = { clangTool };
