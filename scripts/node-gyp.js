'use strict';
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

const packageRoot = path.join(__dirname, '..');

/**
 * The running Node's prefix, if its headers are there.
 * @returns {string | undefined}
 */
function ownHeaders() {
  const prefix = path.join(process.execPath, '..', '..');
  return existsSync(path.join(prefix, 'include', 'node', 'node_api.h')) ? prefix : undefined;
}

/**
 * node-gyp downloads headers unless it is told of some, which fails offline.
 * @param {NodeJS.ProcessEnv} env
 * @returns {string[]}
 */
function headerArguments(env) {
  const chosen = Object.keys(env).some(
    (name) => /^npm_(config|package_config_node_gyp)_(nodedir|target)$/i.test(name) && env[name],
  );
  const prefix = chosen ? undefined : ownHeaders();
  return prefix === undefined ? [] : [`--nodedir=${prefix}`];
}

/**
 * Runs the node-gyp that the package manager puts on the PATH, and exits if it fails.
 * @param {string[]} commands
 */
function nodeGyp(...commands) {
  const args = [...commands, '--jobs=max', '--loglevel=warn', ...headerArguments(process.env)];
  const { status, error } = spawnSync('node-gyp', args, { cwd: packageRoot, stdio: 'inherit' });
  if (status === 0) return;
  console.error(
    `unlinkat: the build for ${process.platform}-${process.arch} failed` +
      `${error ? ` (${error.message})` : ''}. It needs a C++17 compiler, make and Python.`,
  );
  process.exit(1);
}

module.exports = { headerArguments, nodeGyp, ownHeaders, packageRoot };
