// Maintainers' tools, each pinned, and installed on first use into ~/.cache/unlinkat.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

// Shared by all clones, since Zig takes a quarter of an hour to fill its cache.
const toolchain = path.join(process.env.XDG_CACHE_HOME ?? `${os.homedir()}/.cache`, 'unlinkat');

export function run(command: string, args: string[], env?: NodeJS.ProcessEnv): void {
  execFileSync(command, args, { stdio: ['ignore', 2, 2], env: { ...process.env, ...env } });
}

/** Returns the tool's folder, which exists only once `install` has filled it. */
export function installed(name: string, install: (folder: string) => void): string {
  const folder = path.join(toolchain, name.replace(/[^\w.]+/g, '-'));
  if (!fs.existsSync(folder)) {
    const partial = `${folder}.partial`;
    fs.mkdirSync(partial, { recursive: true });
    install(partial);
    fs.renameSync(partial, folder);
  }
  return folder;
}

export function fromPyPi(requirement: string, platform?: string): string {
  return installed(platform ? `${requirement}-${platform}` : requirement, (folder) => {
    const args = ['--quiet', '--upgrade', '--only-binary=:all:', '--target', folder, requirement];
    if (platform) args.push('--platform', platform);
    const env = { PIP_ROOT_USER_ACTION: 'ignore', PIP_DISABLE_PIP_VERSION_CHECK: '1' };
    run('python3', ['-m', 'pip', 'install', ...args], env);
  });
}

/** Returns the path of the tarball. */
export function npmPack(specifier: string, folder: string): string {
  const args = ['pack', specifier, '--json', '--pack-destination', folder];
  const [{ filename }] = JSON.parse(execFileSync('npm', args, { encoding: 'utf8' })) as [
    { filename: string },
  ];
  return path.join(folder, filename);
}

/** The package alone, for whichever machine it is meant. */
export function fromNpm(specifier: string): string {
  return installed(specifier, (folder) => {
    const tarball = npmPack(specifier, folder);
    run('tar', ['-xf', tarball, '-C', folder, '--strip-components=1']);
    fs.unlinkSync(tarball);
  });
}

function fromGo(specifier: string): string {
  return installed(path.basename(specifier), (GOBIN) => {
    run('go', ['install', specifier], { GOBIN });
  });
}

/** Each gives the path of a program. */
export const tools = {
  actionlint: () => `${fromGo('github.com/rhysd/actionlint/cmd/actionlint@v1.7.12')}/actionlint`,
  clangFormat: () => `${fromPyPi('clang-format==21.1.8')}/clang_format/data/bin/clang-format`,
  clangTidy: () => `${fromPyPi('clang-tidy==23.1.7')}/clang_tidy/data/bin/clang-tidy`,
  zig: () => `${fromPyPi('ziglang==0.17.0')}/ziglang/zig`,
};

/** Zig builds its C++ library once for each target, and keeps it there. */
const zigCache = path.join(toolchain, 'zig-cache');
export const zigEnv = {
  ...process.env,
  ZIG_GLOBAL_CACHE_DIR: zigCache,
  ZIG_LOCAL_CACHE_DIR: zigCache,
};
