// What a function that runs in a child process or a worker is given.
'use strict';
const fs = require('node:fs');
const { constants } = require('node:os');
const { setImmediate: immediate, setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');
const lib = require('unlinkat');
const { clockTick } = require('../clock');
const forms = require('../forms');
const system = require('../system');
const tree = require('../inputs/tree');
const { until } = require('../until');

let injections = 0;

/** Replaces the rules of faults.c, which describes them. Error names may stand for numbers. */
function inject(...rules) {
  const numbered = rules.map((rule) =>
    rule.replace(/=(E\w+)$/, (_, e) => `=${constants.errno[e]}`),
  );
  process.env.FAULTS = [`round${++injections}@1=0`, ...numbered].join('\n');
}

/**
 * A `rule` for `inject` that blocks the system call `target`, such as 'rmdir@1', before it is made.
 * `reached()` resolves once a thread is blocked there, and `resume()` lets the call proceed.
 */
function breakpoint(target) {
  const marker = `${fs.mkdtempSync(`${process.env.SCRATCH_ON_DISK}/breakpoint`)}/blocked`;
  return {
    // The loop also ends with the scratch directory, so a test that fails leaves no shell behind.
    rule: `${target}=sh touch '${marker}'; while [ -e '${marker}' ]; do sleep 0.01; done`,
    reached: () => until(() => fs.existsSync(marker)),
    resume: () => fs.unlinkSync(marker),
  };
}

/** The system calls that the addon makes during `action`. */
async function trace(action) {
  const file = `${process.env.SCRATCH_ON_DISK}/trace-${process.pid}`;
  fs.writeFileSync(file, '');
  process.env.FAULTS_TRACE = file;
  await action();
  delete process.env.FAULTS_TRACE;
  return fs.readFileSync(file, 'utf8').split('\n').slice(0, -1);
}

/** Runs `body(kit, data)` in a worker. Like a child's function, it sees no outer variable. */
function inWorker(body, data) {
  const source = `(${body})(require(${JSON.stringify(__filename)}), require('node:worker_threads').workerData)`;
  return new Worker(source, { eval: true, workerData: data });
}

/**
 * Occupies `size` threads of libuv's pool, by default all, until the function it gives is called.
 * A job that is on the pool already would go on taking calls, so it waits for that to leave.
 */
async function blockPool(size = Number(process.env.UV_THREADPOOL_SIZE ?? 4)) {
  const fifo = `${process.cwd()}/fifo`;
  require('node:child_process').execFileSync('mkfifo', [fifo]);
  const block = () => fs.promises.open(fifo, 'r');
  const opens = Array.from({ length: size - 1 }, block);
  // The pool works in order: this runs on the last thread, and the last open is next in line.
  const reached = fs.promises.stat(fifo);
  if (size > 0) opens.push(block());
  await reached;
  return async () => {
    const writer = fs.openSync(fifo, 'r+');
    for (const handle of await Promise.all(opens)) await handle.close();
    fs.closeSync(writer);
    fs.unlinkSync(fifo);
  };
}

/** Opens descriptors until only `spared` are free. The function that it returns closes them. */
function takeDescriptors(spared = 0) {
  const taken = [];
  while (forms.outcomeSync(() => taken.push(fs.openSync('/dev/null', 'r'))) === 'ok');
  for (const fd of taken.splice(0, spared)) fs.closeSync(fd);
  return () => taken.forEach((fd) => fs.closeSync(fd));
}

/** The most that `measure()` gives while `promise` is pending. */
async function peakDuring(promise, measure) {
  let peak = measure();
  const timer = setInterval(() => (peak = Math.max(peak, measure())), 1);
  await promise.finally(() => clearInterval(timer));
  return peak;
}

/** What `measure()` gives once that is at most `most`, or else after about three seconds. */
async function fallenTo(most, measure) {
  for (let tries = 0; tries < 60; tries++) {
    await sleep(50);
    const value = measure();
    if (value <= most) return value;
  }
  return measure();
}

/** From now on this process passes for Windows. Returns a copy of the package that is loaded so. */
function becomeWindows() {
  for (const file of Object.keys(require.cache))
    if (file.includes('/dist/')) delete require.cache[file];
  Object.defineProperty(process, 'platform', { value: 'win32' });
  return require('unlinkat');
}

/** Makes an unprivileged user the owner of everything here, and becomes that user. */
function dropRoot() {
  if (process.getuid() !== 0) return;
  require('node:child_process').execFileSync('chown', ['-Rh', '65534', '.']);
  process.setuid(65534);
}

async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    // Finalizers run in the next iteration of the event loop.
    await immediate();
  }
}

module.exports = {
  ...forms,
  ...system,
  ...tree,
  becomeWindows,
  blockPool,
  ...require('./busy'),
  breakpoint,
  clockTick,
  collectGarbage,
  dropRoot,
  fallenTo,
  fs,
  inWorker,
  inject,
  lib,
  naive: require('../race/naive'),
  ...require('../race/race'),
  peakDuring,
  sleep,
  takeDescriptors,
  trace,
  until,
};
