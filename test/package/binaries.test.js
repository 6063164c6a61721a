// What the prebuilds ask of the system that loads them, read with LLVM's tools.
'use strict';
const { execFileSync } = require('node:child_process');
const { packageRoot } = require('../../scripts/node-gyp');
const { OLDEST, TARGETS } = require('../../scripts/prebuilds/targets');

const LIBRARIES = {
  glibc: /^(libc\.so\.6|libm\.so\.6|libpthread\.so\.0|libdl\.so\.2|ld-linux-.*)$/,
  musl: /^libc\.so$/,
  freebsd: /^(libc\.so\.7|libm\.so\.5|libthr\.so\.3)$/,
  darwin: /^\/usr\/lib\/libSystem\.B\.dylib$/,
};

// FreeBSD 14 brought the symbol version 1.7.
const NEWEST_VERSION = { glibc: ['GLIBC', OLDEST.glibc], freebsd: ['FBSD', '1.7'] };

const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const byVersion = (one, other) => one.localeCompare(other, 'en', { numeric: true });

describe.each(TARGETS)('$name', ({ file, platform, arch, libc }) => {
  const isMachO = platform === 'darwin';
  const kind = libc ?? platform;
  const read = (tool, ...args) =>
    execFileSync(`llvm-${tool}`, [...args, file], { cwd: packageRoot, encoding: 'utf8' });
  const symbols = (...which) =>
    matches(
      read('nm', isMachO ? '--extern-only' : '--dynamic', '--format=just-symbols', ...which),
      isMachO ? /^_(.+)/gm : /^([^@\n]+)/gm,
    );

  test('is for its processor, and stripped', () => {
    expect(read('readobj', '--file-header')).toContain(
      `Arch: ${{ x64: 'x86_64', arm64: 'aarch64' }[arch]}`,
    );
    expect(read('nm', '--quiet', '--debug-syms').includes('unlinkat_addon')).toBe(false);
  });

  test('exports only the Node-API entry points', () => {
    // Zig's linker gives every Mach-O library two names for its header.
    expect(symbols('--defined-only')).toEqual([
      ...(isMachO ? ['__dso_handle', '_mh_dylib_header'] : []),
      'napi_register_module_v1',
      'node_api_module_get_api_version_v1',
    ]);
  });

  test('imports the system calls, and nothing from libuv, V8 or a C++ library', () => {
    const imports = symbols('--undefined-only');
    expect(imports).toEqual(expect.arrayContaining(['unlink', 'unlinkat', 'napi_create_function']));
    expect(imports.includes('funlinkat')).toBe(platform === 'freebsd');
    expect(imports.includes('gnu_get_libc_version')).toBe(libc === 'glibc');
    expect(imports.filter((name) => /^(uv_|_Z)/.test(name))).toEqual([]);
  });

  test('needs only the C library, and none newer than is stated', () => {
    const headers = read('objdump', '--private-headers');
    const needed = matches(
      headers,
      isMachO ? /LC_LOAD_DYLIB\n.*\n *name (\S+)/g : /NEEDED +(\S+)/g,
    );
    expect(needed).not.toEqual([]);
    expect(needed.filter((name) => !LIBRARIES[kind].test(name))).toEqual([]);

    if (isMachO) expect(matches(headers, /minos (\S+)/g)).toEqual([OLDEST.macos]);
    if (kind === 'musl') expect(headers).not.toContain('Version References');
    if (!(kind in NEWEST_VERSION)) return;
    const [prefix, newest] = NEWEST_VERSION[kind];
    const versions = matches(headers, new RegExp(`${prefix}_([\\d.]+)`, 'g'));
    expect(versions).not.toEqual([]);
    expect(versions.filter((version) => byVersion(version, newest) > 0)).toEqual([]);
  });
});
