// The machines that get a prebuild.

/** The oldest system that each prebuild loads on. */
export const OLDEST = { glibc: '2.28', freebsd: '14.0', macos: '11.0' };

export interface Target {
  name: string;
  platform: 'linux' | 'freebsd' | 'darwin';
  arch: 'x64' | 'arm64';
  libc: 'glibc' | 'musl' | undefined;
  gypSystem: string;
  zigTriple: string;
  /** Relative to the package. */
  file: string;
}

const SYSTEMS = [
  ['linux', 'glibc', 'linux', `linux-gnu.${OLDEST.glibc}`],
  ['linux', 'musl', 'linux', 'linux-musl'],
  ['freebsd', undefined, 'freebsd', `freebsd.${OLDEST.freebsd}`],
  ['darwin', undefined, 'mac', `macos.${OLDEST.macos}`],
] as const;

const CPUS = [
  ['x64', 'x86_64'],
  ['arm64', 'aarch64'],
] as const;

export const TARGETS: Target[] = SYSTEMS.flatMap(([platform, libc, gypSystem, zigSystem]) =>
  CPUS.map(([arch, zigCpu]) => ({
    name: `${platform}-${arch}${libc ? `-${libc}` : ''}`,
    platform,
    arch,
    libc,
    gypSystem,
    zigTriple: `${zigCpu}-${zigSystem}`,
    file: `prebuilds/${platform}-${arch}/unlinkat${libc ? `.${libc}` : ''}.node`,
  })),
);

export function targetNamed(name: string): Target {
  const target = TARGETS.find((known) => known.name === name);
  if (target) return target;
  console.error(`No target is named ${name}. There are: ${TARGETS.map((t) => t.name).join(', ')}`);
  process.exit(2);
}
