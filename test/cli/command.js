'use strict';
const { spawnSync } = require('node:child_process');
const { bin } = require('../../package.json');
const { packageRoot } = require('../../scripts/node-gyp');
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

/** Runs a shell script in which `unlinkat` is the command. */
function shell(cwd, script, launcher = []) {
  if (process.platform === 'win32') return cmd(cwd, script);
  const define = `unlinkat() { ${[...launcher, ...commandLine()].map((word) => `'${word}'`).join(' ')} "$@"; }`;
  const { status, stdout, stderr } = spawnSync('sh', ['-c', `${define}\n${script}`], {
    cwd,
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}

module.exports = { commandLine, shell };
