// Usage: npm run prebuilds -- [target ...]
// Cross-compiles the addon with Zig, by default for every target. Needs Linux as the host.
'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { inBuildCopy } = require('../build-copy');
const { ownHeaders, packageRoot } = require('../node-gyp');
const { tools, zigEnv } = require('../toolchain');
const { TARGETS, targetNamed } = require('./targets');

/** @typedef {import('./targets').Target} Target */

// gyp applies its settings for macOS only on macOS, so all that matter are spelled out.
const CXXFLAGS = '-O3 -fno-exceptions -fno-rtti -Werror';
const ELF_LDFLAGS = `-Wl,--version-script,"${__dirname}/exports.map"`;
const MACH_O_LDFLAGS =
  '-undefined dynamic_lookup -Wl,-dead_strip,-x -fvisibility-global-new-delete=force-hidden ' +
  `${CXXFLAGS} "${__dirname}/hidden-new.cc"`;

/** @type {(target: Target, copy: string) => void} */
function build({ platform, arch, libc, gypSystem, zigTriple }, copy) {
  const compiler = `"${tools.zig()}" c++ -target ${zigTriple}`;
  const headers = ownHeaders();
  const args = ['--napi', '--target', process.versions.node, '--platform', platform];
  args.push('--arch', arch, ...(libc ? ['--libc', libc, '--tag-libc'] : []));
  execFileSync(process.execPath, [require.resolve('prebuildify/bin.js'), ...args], {
    cwd: copy,
    stdio: 'inherit',
    env: {
      ...(headers && { npm_config_nodedir: headers }),
      ...zigEnv,
      npm_config_loglevel: 'warn',
      CXX: compiler,
      CXXFLAGS,
      LDFLAGS: `-s ${platform === 'darwin' ? MACH_O_LDFLAGS : ELF_LDFLAGS}`,
      GYP_DEFINES: `OS=${gypSystem}`,
      JOBS: 'max',
      MAKEFLAGS: '--silent',
    },
  });
}

async function main() {
  const named = process.argv.slice(2).map(targetNamed);
  for (const target of named.length > 0 ? named : TARGETS) {
    await inBuildCopy((copy) => {
      build(target, copy);
      fs.cpSync(path.join(copy, target.file), path.join(packageRoot, target.file));
    });
    console.log(target.file);
  }
}

void main();
