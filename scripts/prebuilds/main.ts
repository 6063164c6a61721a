// Usage: npm run prebuilds -- [target ...]
// Cross-compiles the addon with Zig, by default for every target. Needs Linux as the host.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { inBuildCopy } from '../build-copy';
import { ownHeaders, packageRoot } from '../node-gyp';
import { tools, zigEnv } from '../toolchain';
import { TARGETS, targetNamed, type Target } from './targets';

// gyp applies its settings for macOS only on macOS, so all that matter are spelled out.
const CXXFLAGS = '-O3 -fno-exceptions -fno-rtti -Werror';
const ELF_LDFLAGS = `-Wl,--version-script,"${__dirname}/exports.map"`;
const MACH_O_LDFLAGS =
  '-undefined dynamic_lookup -Wl,-dead_strip,-x -fvisibility-global-new-delete=force-hidden ' +
  `${CXXFLAGS} "${__dirname}/hidden-new.cc"`;

function build({ platform, arch, libc, gypSystem, zigTriple }: Target, copy: string): void {
  const compiler = `"${tools.zig()}" c++ -target ${zigTriple}`;
  const guard = libc === 'glibc' ? `-fPIC "${__dirname}/glibc-only.cc"` : '';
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
      LDFLAGS: `-s ${guard} ${platform === 'darwin' ? MACH_O_LDFLAGS : ELF_LDFLAGS}`,
      GYP_DEFINES: `OS=${gypSystem}`,
      JOBS: 'max',
      MAKEFLAGS: '--silent',
    },
  });
}

async function main(): Promise<void> {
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
