// Usage: npm run prebuilds -- [target ...]
// Cross-compiles the addon with Zig, by default for every target. Needs Linux as the host.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { inBuildCopy } from '../build/copy';
import { drain } from '../build/drain';
import { ownHeaders, packageRoot } from '../node-gyp';
import { tools, zigEnv } from '../toolchain';
import { TARGETS, targetNamed, type Target } from './targets';

// gyp applies its settings for macOS only on macOS, so all that matter are spelled out.
// The macro makes libc++'s headers include fewer others, which saves a fifth of the compiler's time.
const CXXFLAGS = '-O3 -fno-exceptions -fno-rtti -Werror -D_LIBCPP_REMOVE_TRANSITIVE_INCLUDES';
const ELF_LDFLAGS = `-Wl,--version-script,"${__dirname}/exports.map"`;
const MACH_O_LDFLAGS =
  '-undefined dynamic_lookup -Wl,-dead_strip,-x -fvisibility-global-new-delete=force-hidden ' +
  `${CXXFLAGS} "${__dirname}/hidden-new.cc"`;

async function build(target: Target, copy: string): Promise<void> {
  const { platform, arch, libc, gypSystem, zigTriple, file } = target;
  const compiler = `"${tools.zig()}" c++ -target ${zigTriple}`;
  const guard = libc === 'glibc' ? `-fPIC "${__dirname}/glibc-only.cc"` : '';
  const headers = ownHeaders();
  const args = ['--napi', '--target', process.versions.node, '--platform', platform];
  args.push('--arch', arch, ...(libc ? ['--libc', libc, '--tag-libc'] : []));
  const child = spawn(process.execPath, [require.resolve('prebuildify/bin.js'), ...args], {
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
  await once(child, 'exit');
  if (child.exitCode !== 0) throw new Error(`The build for ${target.name} failed`);
  fs.cpSync(path.join(copy, file), path.join(packageRoot, file));
  console.log(file);
}

const named = process.argv.slice(2).map(targetNamed);
const targets = named.length > 0 ? named : [...TARGETS];
// Two at once, since Zig builds a target's C++ library on one core when it has only two.
drain(targets, 2, (target) =>
  inBuildCopy((copy) => build(target, copy)).catch((error: unknown) => {
    console.error(error);
    process.exitCode = 1;
    targets.length = 0;
  }),
);
