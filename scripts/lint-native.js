// Checks the C and C++ with clang-format and clang-tidy. With --format, reformats it instead.
'use strict';
const fs = require('node:fs');
const path = require('node:path');
const { ownHeaders, packageRoot } = require('./node-gyp');
const { run, tools } = require('./toolchain');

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
  tidy(/\.c$/, ['-D_GNU_SOURCE']);
}
