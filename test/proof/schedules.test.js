// The proof of the two guarantees: every call is run under every schedule of what another process
// can do between its system calls. docs/evidence.md describes it, and schedules/ has its parts.
//
// By default this runs a quick part. These variables of the environment choose another:
//
//   SCHEDULES=all         all schedules; `npm run test:schedules` sets it
//   SCHEDULES_OF=<text>   only the calls whose name has this text
//   SCHEDULE='<line>'     the one schedule that a failure has reported, with a list of its steps
'use strict';
const { availableParallelism } = require('node:os');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { succeeds, system } = require('../support/system');
const { ALLOWED } = require('./schedules/checks');
const { MODES } = require('./schedules/modes');

const { SCHEDULE, SCHEDULES, SCHEDULES_OF } = process.env;
const isQuick = SCHEDULES !== 'all';
const TIMEOUT = isQuick ? 120_000 : 3_600_000;

const isStable = process.allowedNodeEnvironmentFlags.has('--permission');
// The test's own process builds the outside too, so the model must allow everything.
const PERMISSION_FLAGS = [
  isStable ? '--permission' : '--experimental-permission',
  ...['--allow-addons', '--allow-fs-read=*', '--allow-fs-write=*'],
];

/** The fixture has relative symlinks, which the permission model of Node 20.17 refuses to make. */
function canLinkUnderModel() {
  const link = [process.execPath, ...PERMISSION_FLAGS, '-e', "fs.symlinkSync('target', 'link')"];
  return succeeds(link, { cwd: fastScratch() });
}

const modesOfHost = Object.keys(MODES).filter(
  (name) => system.host === 'linux' || !MODES[name].linuxOnly,
);
const skippedModes = canLinkUnderModel()
  ? []
  : modesOfHost.filter((name) => MODES[name].permission);

/** Calls the function `name` of explore.js in a new process that is set up for the mode. */
function inMode(modeName, name, argument) {
  const { emulate = '', freeFds, permission } = MODES[modeName];
  return inChild(fastScratch(), (_, { file, name, argument }) => require(file)[name](argument), {
    data: { file: require.resolve('./schedules/explore'), name, argument },
    faults: true,
    // Files that are made or changed within one tick of the clock have the same times. That is the
    // harder case for the addon, and it must not be left to chance.
    env: { UNLINKAT_EMULATE: emulate, FAULTS_SAME_TIMES: '1' },
    flags: permission ? PERMISSION_FLAGS : [],
    descriptorLimit: freeFds === undefined ? undefined : 64,
    timeout: TIMEOUT,
  });
}

const isLong = (mode) => mode.failWith !== undefined && mode.events === undefined;

/** Resolves to the results, by mode. More processes than cores run, since some calls sleep. */
async function exploreAll() {
  const modeNames = modesOfHost.filter((name) => !skippedModes.includes(name));
  const jobs = modeNames.flatMap((modeName) => {
    // A long mode is split between processes, so that none is left to run alone at the end.
    const shares = !isQuick && isLong(MODES[modeName]) ? 21 : 1;
    return Array.from({ length: shares }, (_, share) => ({ modeName, share, shares }));
  });
  const results = [];
  async function work() {
    // The modes with a failing step take longest and come last, so they are started first.
    for (let job; (job = jobs.pop());) {
      const argument = { ...job, isQuick, only: SCHEDULES_OF };
      results.push({ ...job, ...(await inMode(job.modeName, 'exploreMode', argument)) });
    }
  }
  await Promise.all(Array.from({ length: 3 * availableParallelism() }, work));
  return results;
}

function totalsOf(results) {
  const totals = { schedules: 0, byMode: {}, exceptions: {} };
  const add = (counts, name, count) => (counts[name] = (counts[name] ?? 0) + count);
  for (const { modeName, schedules, exceptions } of results) {
    totals.schedules += schedules;
    add(totals.byMode, modeName, schedules);
    for (const [name, count] of Object.entries(exceptions)) add(totals.exceptions, name, count);
  }
  return totals;
}

const prove = needs('faults', 'freshInodes');

if (SCHEDULE) {
  prove(SCHEDULE, async () => {
    const { faults, steps, code } = await inMode(SCHEDULE.split('|')[0].trim(), 'repeat', SCHEDULE);
    process.stdout.write(`${steps.join('\n')}\n${code}\n`);
    expect(faults).toEqual([]);
  });
} else {
  for (const name of skippedModes) {
    test.skip(`the mode '${name}' [needs a permission model that allows relative symlinks]`, () => {});
  }
  prove(
    'under no schedule does a call remove what it may not',
    async () => {
      const results = await exploreAll();
      const totals = totalsOf(results);
      if (!isQuick) process.stdout.write(`${JSON.stringify(totals, null, 2)}\n`);
      expect(results.flatMap(({ faults }) => faults)).toEqual([]);
      if (SCHEDULES_OF) return;
      // The events do reach the windows: every exception that the manual lists has occurred.
      // The quick part has too few events for two of them, and FreeBSD's kernel rules out a third.
      const beyondQuick = [ALLOWED.placeholder, ALLOWED.keptAside];
      if (system.native.funlinkat) beyondQuick.push(ALLOWED.directory);
      const expected = Object.values(ALLOWED).filter(
        (one) => !isQuick || !beyondQuick.includes(one),
      );
      expect(Object.keys(totals.exceptions)).toEqual(expect.arrayContaining(expected));
    },
    TIMEOUT,
  );
}
