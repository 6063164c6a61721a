// Usage: npm run test:freebsd -- [jest arguments]
// Builds the addon from FreeBSD's host files on Linux, and runs the tests on it. The files in
// test/freebsd/ imitate FreeBSD's headers and kernel for that.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { inBuildCopy } from './build-copy';
import { packageRoot } from './node-gyp';
import { buildAddon, runTests } from './test-build';

if (process.platform !== 'linux') throw new Error('The imitation of FreeBSD runs only on Linux');

const imitation = path.join(packageRoot, 'test/freebsd');

/** Returns the library's path. */
function buildKernel(copy: string): string {
  const [library, state] = [path.join(copy, 'kernel.so'), path.join(copy, 'kernel.state')];
  fs.writeFileSync(state, '');
  fs.chmodSync(state, 0o666);
  const flags = ['-shared', '-fPIC', '-O1', '-Wall', '-Wextra', '-Werror', '-U_FORTIFY_SOURCE'];
  const defines = ['-D_GNU_SOURCE', `-DSTATE_FILE=${JSON.stringify(state)}`];
  execFileSync('cc', [...flags, ...defines, `${imitation}/kernel.c`, '-o', library, '-ldl'], {
    stdio: 'inherit',
  });
  return library;
}

void inBuildCopy((copy) => {
  const kernel = buildKernel(copy);
  buildAddon(copy, {
    // binding.gyp then chooses the host files just as it does on FreeBSD.
    GYP_DEFINES: 'OS=freebsd',
    CXXFLAGS: `-I"${imitation}" -include "${imitation}/headers.h" -O1 -Werror -U_FORTIFY_SOURCE`,
    // Without the preload, Linux would ignore O_RESOLVE_BENEATH. With symbols bound at load time,
    // the addon then fails to load for lack of funlinkat, and so never runs unconfined.
    LDFLAGS: '-Wl,-z,now',
  });
  const passed = runTests(copy, kernel, process.argv.slice(2), { IMITATED_SYSTEM: 'freebsd' });
  if (!passed) process.exitCode = 1;
});
