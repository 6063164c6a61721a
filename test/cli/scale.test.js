// The command's checks for mistakes read each directory once, however many arguments there are.
'use strict';
const fs = require('node:fs');
const { fill } = require('../support/inputs/tree');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { runNode } = require('../support/system');
const { commandLine } = require('./command');

/** Prints how often the command has listed a directory, and searched one. */
const COUNTER = `
  const counts = { listings: 0, searches: 0 };
  function count(object, method, name, counted = () => true) {
    const real = object[method];
    object[method] = (...args) => {
      if (counted(...args)) counts[name]++;
      return real(...args);
    };
  }
  count(require('node:fs'), 'readdirSync', 'listings');
  count(require(process.env.ADDON), 'rm', 'searches', ({ options }) => options.dryRun);
  process.on('exit', () => console.log(JSON.stringify(counts)));`;

function run(args, names = []) {
  const cwd = fastScratch(names);
  fill(cwd, 500);
  fs.writeFileSync(`${cwd}/counter.js`, COUNTER);
  const env = { ...process.env, ADDON: require('../support/system').ADDON };
  const script = commandLine().at(-1);
  const { stdout, stderr } = runNode(['-r', './counter.js', script, ...args], { cwd, env });
  return { ...JSON.parse(stdout), stderr };
}

needs('unix')('200 missing names with brackets share one search, and get their own hints', () => {
  const names = Array.from({ length: 200 }, (_, index) => `${index} [b].mp3`);
  const { searches, stderr } = run(['-f', '*!(a)', ...names], ['7 b.mp3']);
  expect(searches).toBe(1);
  expect(stderr).toBe(
    "unlinkat: nothing is named '7 [b].mp3'; add --glob to use it as a pattern\n",
  );
});

needs('unix')('200 times --keep before a path list the directory once', () => {
  const args = Array.from({ length: 200 }, (_, index) => ['--keep', `${index}.md`, `f${index}`]);
  expect(run(args.flat())).toMatchObject({ listings: 1, stderr: '' });
});
