// Locks, beside proper-lockfile's.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import properLockfile from 'proper-lockfile';
import type { Contender, Row } from './measure';

const lib = require('unlinkat') as typeof import('unlinkat');

const TURNS = 500;
const IDLE_MS = 1000;

type Take = (path: string) => Promise<() => Promise<void>>;

function inTurns(take: Take, turns = TURNS): Contender {
  return async (_, directory) => {
    for (let turn = 0; turn < turns; turn++) await (await take(`${directory}/f`))();
  };
}

/** The time from a holder's death until a waiter has the lock. */
function afterKill(holds: string, take: Take): Contender {
  return async (_, directory) => {
    const path = `${directory}/f`;
    const script = `${holds}; console.log(); setTimeout(() => {}, 60000)`;
    const holder = spawn(process.execPath, ['-e', script, path], { cwd: __dirname });
    await once(holder.stdout, 'data');
    const waiting = take(path);
    await sleep(100 + 20 * Math.random());
    const start = performance.now();
    holder.kill('SIGKILL');
    const release = await waiting;
    const ms = performance.now() - start;
    await release();
    return { ms };
  };
}

/** `count` calls at once, each of which releases the lock as soon as it has it. */
function atOnce(count: number, take: Take): Contender {
  return (_, directory) =>
    Promise.all(Array.from({ length: count }, async () => (await take(`${directory}/f`))()));
}

/** The processor time that the process uses in `IDLE_MS`, while `count` calls wait for a lock. */
function whileIdle(count: number, take: Take): Contender {
  return async (paths, directory) => {
    const release = await take(`${directory}/f`);
    const waiters = atOnce(count, take)(paths, directory);
    await sleep(100);
    const before = process.cpuUsage();
    await sleep(IDLE_MS);
    const { user, system } = process.cpuUsage(before);
    await Promise.all([release(), waiters]);
    return { ms: (user + system) / 1000 };
  };
}

export function lockRows(): Row[] {
  const setUp = (directory: string): string[] => (fs.mkdirSync(directory), []);
  const ours: Take = async (path) => (await lib.promises.lock(path, { wait: Infinity })).release;
  // Without its look at the real path, and polling as often as we do.
  const retries = { forever: true, minTimeout: 10, maxTimeout: 10 };
  const theirs: Take = (path) => properLockfile.lock(path, { realpath: false, retries });
  const oursOnce: Take = async (path) => (await lib.promises.lock(path)).release;
  const theirsOnce: Take = (path) => properLockfile.lock(path, { realpath: false });
  return [
    {
      name: 'lock, take and release',
      setUp,
      contenders: { unlinkat: inTurns(oursOnce), 'proper-lockfile': inTurns(theirsOnce) },
    },
    {
      name: 'lock, take and release, ready to wait',
      setUp,
      contenders: { unlinkat: inTurns(ours), 'proper-lockfile': inTurns(theirs) },
    },
    {
      name: 'lockSync, take and release',
      setUp,
      contenders: {
        unlinkat(_, directory) {
          for (let turn = 0; turn < TURNS; turn++) lib.lockSync(`${directory}/f`).releaseSync();
        },
        'proper-lockfile'(_, directory) {
          for (let turn = 0; turn < TURNS; turn++)
            properLockfile.lockSync(`${directory}/f`, { realpath: false })();
        },
      },
    },
    {
      name: 'lock, 3,000 calls',
      setUp,
      share: 0.5,
      contenders: { 'one by one': inTurns(ours, 3000), 'at once': atOnce(3000, ours) },
    },
    {
      name: 'lock, waiters at once',
      setUp,
      share: 0.5,
      contenders: { '1,000': atOnce(1000, ours), '10,000': atOnce(10_000, ours) },
    },
    {
      name: 'lock, processor time of idle waiters',
      setUp,
      share: 0.25,
      contenders: {
        'a whole core': () => ({ ms: IDLE_MS }),
        '2,000 waiters': whileIdle(2000, ours),
      },
    },
    {
      name: 'lock, after its holder is killed',
      setUp,
      share: 0.1,
      contenders: {
        unlinkat: afterKill("require('unlinkat').lockSync(process.argv[1])", ours),
        'proper-lockfile': afterKill(
          "require('proper-lockfile').lockSync(process.argv[1], { realpath: false })",
          theirs,
        ),
      },
    },
  ];
}
