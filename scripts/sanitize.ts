// Usage: npm run sanitize -- address|thread [jest arguments]
// Runs the tests on an addon built with GCC's sanitizers. Linux only.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { inBuildCopy } from './build-copy';
import { headerArguments, packageRoot } from './node-gyp';

const [kind, ...jestArguments] = process.argv.slice(2);
if (kind !== 'address' && kind !== 'thread') throw new Error('Name a sanitizer: address or thread');

const { flags, runtime } = {
  address: {
    flags: '-fsanitize=address,undefined -fno-sanitize-recover=all',
    runtime: 'libasan.so',
  },
  thread: { flags: '-fsanitize=thread', runtime: 'libtsan.so' },
}[kind];

function build(copy: string): void {
  const CXXFLAGS = `${flags} -O1 -g -D_GLIBCXX_ASSERTIONS`;
  execFileSync('node-gyp', ['rebuild', '--jobs=max', '--silent', ...headerArguments(process.env)], {
    cwd: copy,
    env: { ...process.env, CXXFLAGS, LDFLAGS: flags, MAKEFLAGS: '--silent' },
    stdio: 'inherit',
  });
}

/** Reports go to files, so that one from a child that a test expects to die still counts. */
function runTests(copy: string): boolean {
  for (const name of [
    'dist',
    'docs',
    'lib',
    'test',
    'jest.config.js',
    'README.md',
    'CONTRIBUTING.md',
  ]) {
    fs.cpSync(path.join(packageRoot, name), path.join(copy, name), { recursive: true });
  }
  const reports = path.join(copy, 'reports');
  fs.mkdirSync(reports);
  fs.chmodSync(copy, 0o755);
  fs.chmodSync(reports, 0o777);
  const library = execFileSync('g++', [`-print-file-name=${runtime}`])
    .toString()
    .trim();
  const log = `log_path=${reports}/report`;
  const { status } = spawnSync(
    process.execPath,
    [require.resolve('jest/bin/jest'), '--runInBand', ...jestArguments],
    {
      cwd: copy,
      stdio: 'inherit',
      env: {
        ...process.env,
        SANITIZER: library,
        LD_PRELOAD: library,
        // Node is not instrumented: it leaks at exit on purpose, and its own atomics are invisible.
        ASAN_OPTIONS: `${log}:detect_leaks=0:verify_asan_link_order=0`,
        UBSAN_OPTIONS: `${log}:print_stacktrace=1`,
        // `process.exit()` stops a removal's threads, and has no reason to join them.
        TSAN_OPTIONS: `${log}:ignore_noninstrumented_modules=1:report_thread_leaks=0`,
      },
    },
  );
  const found = fs.readdirSync(reports);
  for (const name of found) console.error(fs.readFileSync(path.join(reports, name), 'utf8'));
  return status === 0 && found.length === 0;
}

void inBuildCopy((copy) => {
  build(copy);
  if (!runTests(copy)) process.exitCode = 1;
});
