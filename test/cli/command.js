'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { bin } = require('../../package.json');
const { packageRoot } = require('../../scripts/node-gyp');
const { scratch } = require('../support/run/scratch');
const { nodeCommand } = require('../support/system');

const commandLine = (...preloads) => [
  ...nodeCommand(...preloads),
  `${packageRoot}/${bin.unlinkat}`,
];

function cmd(cwd, script) {
  const line = script.replace(
    'unlinkat',
    commandLine()
      .map((word) => `"${word}"`)
      .join(' '),
  );
  const { status, stdout, stderr } = spawnSync(line, { cwd, encoding: 'utf8', shell: true });
  return { status, stdout, stderr };
}

const folders = new Map();

/**
 * A folder with the program `unlinkat`. A shell function would not do: FreeBSD's sh does not export
 * the `VAR=x` that stands before one.
 */
function folderWithCommand(launcher) {
  const line = [...launcher, ...commandLine()].map((word) => `'${word}'`).join(' ');
  if (!folders.has(line)) {
    const folder = scratch();
    fs.writeFileSync(`${folder}/unlinkat`, `#!/bin/sh\nexec ${line} "$@"\n`, { mode: 0o755 });
    folders.set(line, folder);
  }
  return folders.get(line);
}

/** Runs a shell script in which `unlinkat` is the command. */
function shell(cwd, script, launcher = []) {
  if (process.platform === 'win32') return cmd(cwd, script);
  const setPath = `PATH='${folderWithCommand(launcher)}':$PATH`;
  const { status, stdout, stderr } = spawnSync('sh', ['-c', `${setPath}\n${script}`], {
    cwd,
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}

module.exports = { commandLine, shell };
