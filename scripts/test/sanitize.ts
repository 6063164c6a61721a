// Usage: npm run sanitize -- address|thread [jest arguments]
// Runs the tests on an addon built with GCC's sanitizers. Linux only.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { inBuildCopy } from '../build/copy';
import { buildAddon, runTests } from './other-build';

const [kind, ...jestArguments] = process.argv.slice(2);
if (kind !== 'address' && kind !== 'thread') throw new Error('Name a sanitizer: address or thread');

const { flags, runtime } = {
  address: {
    flags: '-fsanitize=address,undefined -fno-sanitize-recover=all',
    runtime: 'libasan.so',
  },
  thread: { flags: '-fsanitize=thread', runtime: 'libtsan.so' },
}[kind];

void inBuildCopy((copy) => {
  buildAddon(copy, { CXXFLAGS: `${flags} -O1 -g -D_GLIBCXX_ASSERTIONS`, LDFLAGS: flags });

  // Reports go to files, so that one from a child that a test expects to die still counts.
  const reports = path.join(copy, 'reports');
  fs.mkdirSync(reports);
  fs.chmodSync(reports, 0o777);
  const log = `log_path=${reports}/report`;
  const library = execFileSync('g++', [`-print-file-name=${runtime}`], { encoding: 'utf8' }).trim();
  const passed = runTests(copy, library, jestArguments, {
    SANITIZER: kind,
    // Node is not instrumented: it leaks at exit on purpose, and its own atomics are invisible.
    ASAN_OPTIONS: `${log}:detect_leaks=0:verify_asan_link_order=0`,
    UBSAN_OPTIONS: `${log}:print_stacktrace=1`,
    // `process.exit()` stops a removal's threads, and has no reason to join them.
    TSAN_OPTIONS: `${log}:ignore_noninstrumented_modules=1:report_thread_leaks=0`,
  });

  const found = fs.readdirSync(reports);
  for (const name of found) console.error(fs.readFileSync(path.join(reports, name), 'utf8'));
  if (!passed || found.length > 0) process.exitCode = 1;
});
