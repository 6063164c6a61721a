// The machines that get a prebuild.
'use strict';

/** The oldest system that each prebuild loads on. */
const OLDEST = { glibc: '2.28', freebsd: '14.0', macos: '11.0' };

/**
 * @typedef {object} Target
 * @property {string} name
 * @property {'linux' | 'freebsd' | 'darwin'} platform
 * @property {'x64' | 'arm64'} arch
 * @property {'glibc' | 'musl' | undefined} libc
 * @property {string} gypSystem
 * @property {string} zigTriple
 * @property {string} file Relative to the package.
 */

const SYSTEMS = /** @type {const} */ ([
  ['linux', 'glibc', 'linux', `linux-gnu.${OLDEST.glibc}`],
  ['linux', 'musl', 'linux', 'linux-musl'],
  ['freebsd', undefined, 'freebsd', `freebsd.${OLDEST.freebsd}`],
  ['darwin', undefined, 'mac', `macos.${OLDEST.macos}`],
]);

const CPUS = /** @type {const} */ ([
  ['x64', 'x86_64'],
  ['arm64', 'aarch64'],
]);

/** @type {Target[]} */
const TARGETS = SYSTEMS.flatMap(([platform, libc, gypSystem, zigSystem]) =>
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

/** @type {(name: string) => Target} */
function targetNamed(name) {
  const target = TARGETS.find((known) => known.name === name);
  if (target) return target;
  console.error(`No target is named ${name}. There are: ${TARGETS.map((t) => t.name).join(', ')}`);
  process.exit(2);
}

module.exports = { OLDEST, TARGETS, targetNamed };
