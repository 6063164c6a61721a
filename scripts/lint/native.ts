// Checks the C and C++ with clang-format and clang-tidy. With --format, reformats it instead.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ownHeaders, packageRoot } = require('./node-gyp');
const { targetNamed } = require('./prebuilds/targets');
const { run, tools, zigEnv } = require('./toolchain');

process.chdir(packageRoot);

const files = ['native', 'scripts', 'test'].flatMap((folder) =>
  fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.(c|cc|h)$/.test(file))
    .map((file) => path.join(folder, file)),
);

/**
 * @param {RegExp} pattern
 * @param {string[]} flags
 */
function tidy(pattern, flags) {
  const chosen = files.filter((file) => pattern.test(file));
  run(tools.clangTidy(), ['--quiet', ...chosen, '--', '-Wall', '-Wextra', ...flags]);
}

/**
 * The flags with which Zig compiles for another system, so that its real headers are read.
 * @type {(name: string) => string[]}
 */
function flagsFor(name) {
  const args = ['c++', '-target', targetNamed(name).zigTriple, '-v', '-E', '-xc++', '/dev/null'];
  const { stderr } = spawnSync(tools.zig(), args, { encoding: 'utf8', env: zigEnv });
  const options = [...stderr.matchAll(/ -(triple|isystem|D) ("[^"]+"|\S+)/g)];
  const flags = options.map(([, option, value = '']) => {
    return (option === 'triple' ? '--target=' : `-${option}`) + value.replaceAll('"', '');
  });
  return ['-std=c++17', '-Inative', '-nostdinc', ...flags];
}

if (process.argv.includes('--format')) {
  run(tools.clangFormat(), ['-i', ...files]);
} else {
  run(tools.clangFormat(), ['--dry-run', '--Werror', ...files]);
  tidy(/(?<!bsd|macos)\.cc$/, [
    '-std=c++17',
    '-Inative',
    `-isystem${path.dirname(require.resolve('node-addon-api'))}`,
    `-isystem${ownHeaders() ?? '/usr'}/include/node`,
    '-DNAPI_VERSION=8',
    '-DNAPI_DISABLE_CPP_EXCEPTIONS',
    '-DUNLINKAT_VERSION=""',
  ]);
  tidy(/bsd\.cc$/, flagsFor('freebsd-x64'));
  tidy(/\/(bsd|macos)\.cc$/, flagsFor('darwin-arm64'));
  tidy(/\.c$/, ['-D_GNU_SOURCE']);
}
