// A choice by name holds whatever a file's size and times do, and takes no lstat of most files.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { callers } = require('../support/callers');
const { build, fill, list } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch, scratch } = require('../support/run/scratch');
const { KEEP_BY_NAME } = require('../../lib/base/by-name.ts');
const { commandLine } = require('./command');

/**
 * Runs the command with these rules of faults.c. Returns its status and the addon's system calls.
 */
function runWithFaults(cwd, args, ...rules) {
  const FAULTS_TRACE = `${scratch(['trace'])}/trace`;
  fs.writeFileSync(FAULTS_TRACE, '');
  const [command, ...rest] = [...commandLine(process.env.FAULTS_LIBRARY), ...args];
  const env = { ...process.env, FAULTS: rules.join('\n'), FAULTS_TRACE };
  const { status } = spawnSync(command, rest, { cwd, env });
  return { status, calls: fs.readFileSync(FAULTS_TRACE, 'utf8').split('\n') };
}

const APPEND = 'lstat:a.log@1+=sh echo more >>d/a.log';

needs('faults').each([
  [['--glob', 'd/*.log']],
  [['--empty', '--keep', 'k', 'd']],
  [['--keep', 'k', '--skip-locked', 'd/a.log']],
])('a file that is being appended to goes: %j', (args) => {
  const directory = scratch(['d/', 'd/a.log']);
  expect([runWithFaults(directory, args, APPEND).status, list(directory)]).toEqual([0, ['d/']]);
});

needs('faults')('with --older-than it stays', () => {
  const directory = scratch(['d/', 'd/a.log']);
  const args = ['--glob', 'd/*.log', '--older-than', '1d', '--time', 'atime'];
  fs.utimesSync(`${directory}/d/a.log`, 1, 1);
  expect(runWithFaults(directory, args, APPEND).status).toBe(0);
  expect(list(directory)).toEqual(['d/', 'd/a.log']);
});

needs('faults')('most files get no lstat', () => {
  const directory = scratch();
  fill(`${directory}/d`, 200);
  const { calls } = runWithFaults(directory, ['--glob', 'd/*0']);
  expect(list(`${directory}/d`)).toHaveLength(180);
  expect(calls.filter((call) => call === 'unlink')).toHaveLength(20);
  expect(calls.filter((call) => call === 'lstat').length).toBeLessThan(10);
});

needs('faults').each(['untyped', 'skip'])('a listing that is %s changes nothing', (fault) => {
  const directory = scratch(['d/s/', 'd/s/k']);
  for (const name of ['d', 'd/s', 'd/e']) fill(`${directory}/${name}`, 40);
  const rule = fault === 'skip' ? 'readdir@1=skip' : 'readdir@1+=untyped';
  const { status } = runWithFaults(directory, ['-r', '--keep', 'k', 'd'], rule);
  expect([status, list(directory)]).toEqual([0, ['d/', 'd/s/', 'd/s/k']]);
});

needs('faults')(
  'nor does one that skips as many entries as there are directories that stay',
  () => {
    const folders = [...'abcdefgh'].map((name) => `d/${name}/`);
    const kept = folders.flatMap((folder) => [folder, `${folder}k`]);
    // On tmpfs, x is listed first or last, and so is not skipped.
    const directory = fastScratch(['d/', 'd/x', ...kept, ...folders.map((folder) => `${folder}x`)]);
    // The pause lets the file system's clock pass the start of the call.
    const rules = ['readdir@1=skip', 'unlink@1=sleep 20'];
    const { status } = runWithFaults(directory, ['-r', '--keep', 'k', 'd'], ...rules);
    expect([status, list(directory)]).toEqual([0, ['d/', ...kept]]);
  },
);

needs('faults')('a match that appears after the expansion starts --keep paths too', () => {
  const directory = scratch(['p/']);
  const appear = 'readdir@1=sh mkdir -p p/a/d && touch p/a/d/i.html p/a/d/x';
  runWithFaults(directory, ['-rf', '--glob', 'p/*/d/*', '--keep', './i.html'], appear);
  expect(list(directory)).toEqual(['p/', 'p/a/', 'p/a/d/', 'p/a/d/i.html']);
});

describe.each(callers(jest))('%s', (_, callIn) => {
  const FILES = ['t/', 't/a', 't/b', 't/c'];

  test('files that are written to while their verdicts are pending go', async () => {
    const directory = scratch(FILES);
    const keep = ({ path }) => (fs.appendFileSync(`${directory}/t/${path}`, '!'), false);
    await callIn('emptyDir', directory, 't', { keep, [KEEP_BY_NAME]: true });
    expect(list(directory)).toEqual(['t/']);
  });

  test('files that become directories are judged again', async () => {
    const directory = scratch(FILES);
    function keep(entry) {
      if (entry.isDirectory()) return true;
      fs.unlinkSync(`${directory}/t/${entry.path}`);
      build(directory, [`t/${entry.path}/`]);
      return false;
    }
    await callIn('emptyDir', directory, 't', { keep, [KEEP_BY_NAME]: true });
    expect(list(directory)).toEqual(['t/', 't/a/', 't/b/', 't/c/']);
  });

  test("a directory that becomes a file does not go by the verdict 'self'", async () => {
    const directory = scratch(['t/', 't/a/', 't/b/']);
    function keep(entry) {
      if (!entry.isDirectory()) return true;
      fs.rmdirSync(`${directory}/t/${entry.path}`);
      build(directory, [`t/${entry.path}`]);
      return 'self';
    }
    await callIn('emptyDir', directory, 't', { keep, [KEEP_BY_NAME]: true });
    expect(list(directory)).toEqual(['t/', 't/a', 't/b']);
  });
});
