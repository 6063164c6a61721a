// Tries the schedules of one mode, depth first. A run shows which steps the call makes. Each later
// step is then given each event in turn, and the call is run again from the start.
'use strict';
const { countDescriptors } = require('../../support/system');
const { CALLS } = require('./calls');
const { Judgement } = require('./checks');
const events = require('./events');
const { MODES } = require('./modes');
const { Runner } = require('./run');

const { canAffect, canFollow, describe, isFailure, movesDirectory } = events;

/** The quick part runs every call in the first mode, and these in the others. */
const QUICK_CALLS = [
  'unlinkat(AT_FDCWD, f, BENEATH)',
  'root.funlink(d/f)',
  'root.emptyDir(d/e)',
  'rm(f)',
  'lock(f, removeOnRelease)',
];

/** How many events a schedule may have. The quick part has three only where they are exchanges. */
function mayAdd(event, earlier, { call, mode, isQuick }) {
  const all = [...earlier, event];
  const count = all.filter((one) => !isFailure(one)).length;
  if (!isQuick) return count <= (mode.events ?? (call.kind === 'held' ? 3 : 2));
  if (mode.failWith) return count === 0;
  const isExchanging = call.name === 'root.funlink(d/f)' && all.every((e) => e.verb === 'exchange');
  return count <= (isExchanging ? 3 : 1);
}

/** The schedules that add one event, or one failing step, after the last of `schedule`. */
function* extensionsOf(schedule, steps, setting) {
  const { call, mode, isQuick } = setting;
  const last = schedule.at(-1);
  const possible = events.possibleEvents(call);
  const rank = ({ verb, label }) => possible.findIndex((e) => e.verb === verb && e.label === label);

  for (let step = last?.step ?? 1; step <= steps.length; step++) {
    const isSameStep = step === last?.step;
    // A step that fails does not see the tree, so no event needs to come just before it.
    if (isSameStep && isFailure(last)) continue;
    if (mode.failWith && !isSameStep && !schedule.some(isFailure)) {
      yield { event: { step, verb: mode.failWith }, isLeaf: false };
    }
    for (const event of possible.map((one) => ({ ...one, step }))) {
      if (!mayAdd(event, schedule, setting) || !canFollow(schedule, event)) continue;
      // Between two steps, events on different entries commute, and a swap undoes itself.
      const commutes = isSameStep && (event.label !== last.label || movesDirectory(event));
      if (commutes && rank(event) <= rank(last)) continue;
      if (canAffect(event, steps[step - 1])) yield { event, isLeaf: false };
      // A single event is tried before every step, which does not rest on `canAffect`.
      else if (schedule.length === 0 && !isQuick) yield { event, isLeaf: true };
    }
  }
}

class Explorer {
  result = { schedules: 0, faults: [], exceptions: {} };
  #reported = new Set();

  constructor(runner, modeName) {
    Object.assign(this, { runner, modeName });
  }

  /** Runs and judges one schedule. Resolves to its record, or to nothing if it cannot happen. */
  async attempt(call, form, schedule) {
    const { runner, result } = this;
    const { fixture, mode } = runner;
    const record = await runner.run(call, form, schedule);
    const { faults, exceptions } = new Judgement({ call, mode, events: schedule, record, fixture });
    fixture.restore(record.found);
    if (!record.isPossible) return undefined;

    result.schedules++;
    for (const name of exceptions) result.exceptions[name] = (result.exceptions[name] ?? 0) + 1;
    // A fault is reported once for each call, with the first schedule that shows it.
    const key = [call.name, form, ...faults].join();
    if (faults.length > 0 && !this.#reported.has(key)) {
      this.#reported.add(key);
      const line = [this.modeName, call.name, form, describe(schedule)].join(' | ');
      result.faults.push(`${faults.join('; ')}: SCHEDULE='${line}'`);
    }
    return record;
  }

  async explore(call, form, isQuick) {
    const { fixture, mode } = this.runner;
    const visit = async (schedule, isLeaf) => {
      const record = await this.attempt(call, form, schedule);
      if (record === undefined || isLeaf) return;
      for (const next of extensionsOf(schedule, record.steps, { call, mode, isQuick })) {
        await visit([...schedule, next.event], next.isLeaf);
      }
    };
    fixture.prepareFor(call);
    const before = countDescriptors();
    await visit([], false);
    if (countDescriptors() !== before) {
      this.result.faults.push(`descriptors have leaked: ${this.modeName} | ${call.name} | ${form}`);
    }
  }
}

async function startExplorer(modeName) {
  const runner = new Runner(MODES[modeName]);
  await runner.start();
  return new Explorer(runner, modeName);
}

/**
 * Resolves to { schedules, faults, exceptions }. It takes one of `shares` equal parts of the calls,
 * and of those the ones that have `only` in their name.
 */
async function exploreMode({ modeName, share, shares, isQuick, only = '' }) {
  const explorer = await startExplorer(modeName);
  const { kinds } = MODES[modeName];
  const cases = CALLS.flatMap((call) => ['sync', 'async'].map((form) => ({ call, form })));
  for (const { call, form } of cases.filter((_, index) => index % shares === share)) {
    if (!call.name.includes(only) || (kinds && !kinds.includes(call.kind))) continue;
    if (isQuick && modeName !== 'local' && !QUICK_CALLS.includes(call.name)) continue;
    await explorer.explore(call, form, isQuick);
  }
  return explorer.result;
}

/** Runs the one schedule that a report gives. The result also lists its steps. */
async function repeat(line) {
  const [modeName, callName, form, schedule] = line.split('|').map((part) => part.trim());
  const call = CALLS.find(({ name }) => name === callName);
  if (call === undefined) throw new Error(`There is no call '${callName}'`);
  const explorer = await startExplorer(modeName);
  explorer.runner.fixture.prepareFor(call);
  const record = await explorer.attempt(call, form, events.parse(schedule));
  if (record === undefined) throw new Error('The file system has refused one of the events');
  const steps = record.steps.map(({ call, path, secondPath }, index) =>
    `${index + 1} ${call} ${path} ${secondPath}`.trim(),
  );
  return { ...explorer.result, steps, code: record.code };
}

module.exports = { exploreMode, repeat };
