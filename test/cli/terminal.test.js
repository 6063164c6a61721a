// The command on a real pseudo-terminal, which Python provides. Slow unlinks keep it running.
'use strict';
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { fill, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { asPlainOwner } = require('../support/system');
const { until } = require('../support/until');
const { commandLine } = require('./command');

const TERMINAL = `
import json, os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execvp(sys.argv[2], sys.argv[2:])
screen, keys = b'', sys.argv[1].encode()
try:
  while chunk := os.read(terminal, 4096):
    screen += chunk
    if keys and b'removed' in screen: keys = os.write(terminal, keys) and None
except OSError: pass
print(json.dumps([screen.decode(), os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])]))`;

/** Removes that many files. `keys` are typed once progress shows. */
function onTerminal(files, keys) {
  const cwd = fastScratch();
  fill(`${cwd}/t`, files);
  const args = ['-c', TERMINAL, keys, ...commandLine(process.env.FAULTS_LIBRARY), '-r', 't'];
  const env = { ...process.env, FAULTS: 'unlink@1+=sleep 20' };
  const [screen, status] = JSON.parse(execFileSync('python3', args, { cwd, env }));
  return { parts: screen.split('\r\x1b[K'), status, left: list(cwd).length };
}

needs('faults')('short work shows nothing', () => {
  expect(onTerminal(1, '')).toEqual({ parts: [''], status: 0, left: 0 });
});

needs('faults')('long work shows one line, and clears it', () => {
  const { parts, status, left } = onTerminal(50, '');
  expect([parts[0], parts.at(-1), status, left]).toEqual(['', '', 0, 0]);
  expect(parts.length).toBeGreaterThan(3);
  for (const line of parts.slice(1, -1))
    expect(line).toMatch(/^\d+ files and \d director\w+ removed$/);
});

needs('faults')('Ctrl-C stops it, says how much went, and ends it by the signal', () => {
  const { parts, status, left } = onTerminal(500, '\x03');
  const removed = 500 - (left - 1);
  expect(parts.at(-1)).toBe(
    `unlinkat: interrupted; ${removed} files and 0 directories removed\r\n`,
  );
  expect([status, removed < 250]).toEqual([-2, true]);
});

needs('faults', 'plainOwner').each(['SIGTERM', 'SIGHUP'])(
  '%s gives modes back, and ends it',
  async (signal) => {
    const cwd = fastScratch();
    fill(`${cwd}/t`, 500);
    fs.chmodSync(`${cwd}/t`, 0o555);
    const [command, ...args] = [
      ...asPlainOwner,
      ...commandLine(process.env.FAULTS_LIBRARY),
      '-r',
      '--make-writable',
      't',
    ];
    const child = spawn(command, args, {
      cwd,
      env: { ...process.env, FAULTS: 'unlink@1+=sleep 20' },
      stdio: 'ignore',
    });
    const exit = once(child, 'exit');
    await until(() => list(cwd).length <= 499);
    child.kill(signal);
    expect([await exit, fs.statSync(`${cwd}/t`).mode & 0o777]).toEqual([[null, signal], 0o555]);
  },
);
