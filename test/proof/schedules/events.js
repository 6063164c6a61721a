// What another process does between two steps of a call. An event is { step, verb, label }, and
// happens just before that step. Steps count from 1.
//
//   swap      exchanges a directory with a symlink to the outside, or back
//   move      moves a directory to the outside, or back
//   exchange  exchanges the call's entry with another, or back
//   replace   renames a new entry over it
//   delete    removes it
//
// A step that fails is written in the same way, with the errno as its verb and no label.
'use strict';
const { constants } = require('node:os');
const { posix } = require('node:path');
const { linkFor, twinOf } = require('./fixture');

const isFailure = ({ label }) => label === undefined;
const movesDirectory = ({ verb }) => verb === 'swap' || verb === 'move';

/** The events that can happen to this call, without their steps. */
function possibleEvents(call) {
  const directories = ['', ...call.way].map((name) => posix.join('top', name));
  const label = `top/${call.changed}`;
  return [
    ...directories.flatMap((label) => ['swap', 'move'].map((verb) => ({ verb, label }))),
    ...['exchange', 'replace', 'delete'].map((verb) => ({ verb, label })),
  ];
}

/** The directories that are away after these events, each with the verb that took it away. */
function awayAfter(events) {
  const away = new Map();
  for (const { verb, label } of events.filter(movesDirectory)) {
    if (!away.delete(label)) away.set(label, verb);
  }
  return away;
}

const placeOutside = (verb, label) => (verb === 'swap' ? linkFor(label) : `${twinOf(label)}.moved`);

/** The path that the name `label` has now, since a directory above it may be away. */
function pathNow(label, earlier) {
  const parent = posix.dirname(label);
  if (parent === '.') return label;
  const verb = awayAfter(earlier).get(parent);
  // An exchange takes a directory away too, with all that is in it.
  const exchanges = earlier.filter((one) => one.verb === 'exchange' && one.label === parent).length;
  const above = verb ? placeOutside(verb, parent) : exchanges % 2 ? 'other/x' : null;
  return `${above ?? pathNow(parent, earlier)}/${posix.basename(label)}`;
}

/** A directory that is away must come back in the way that it went. */
function canFollow(earlier, event) {
  const verb = movesDirectory(event) ? awayAfter(earlier).get(event.label) : undefined;
  return verb === undefined || verb === event.verb;
}

function actionOf(event, earlier, base) {
  const { verb, label } = event;
  if (isFailure(event)) return constants.errno[verb];
  const path = `${base}/${pathNow(label, earlier)}`;
  if (verb === 'delete') return `delete ${path}`;
  if (verb === 'exchange') return `exchange ${path} ${base}/other/x`;
  if (verb === 'replace') {
    const count = earlier.filter((one) => one.verb === 'replace').length;
    return `replace ${base}/other/new${count} ${path}`;
  }
  const outside = `${base}/${placeOutside(verb, label)}`;
  if (verb === 'swap') return `exchange ${path} ${outside}`;
  return awayAfter(earlier).has(label) ? `move ${outside} ${path}` : `move ${path} ${outside}`;
}

/** The rules of faults.c that carry a schedule out. */
const rulesFor = (events, base) =>
  events.map((event, index) => `**@${event.step}=${actionOf(event, events.slice(0, index), base)}`);

/**
 * Whether a step can turn out otherwise because of an event just before it. If it cannot, the event
 * might as well come after the step, and that schedule is tried instead.
 */
function canAffect({ verb, label }, step) {
  const paths = [step.path, step.secondPath];
  const names = paths.flatMap((path) => path.split('/'));
  const looksAbove = paths.some((path) => path.startsWith('/')) || names.includes('..');
  if (label === 'top') return looksAbove || step.call === 'getcwd';
  if (names.includes(posix.basename(label)) || ['readdir', 'rmdir'].includes(step.call))
    return true;
  if (movesDirectory({ verb })) return names.includes('..') || names.includes('link');
  // An open file shows its number of links and its ctime. The directories above it do not change.
  return step.call === 'fstat' && !label.startsWith(`${step.label}/`);
}

const describe = (events) =>
  events.map(({ step, verb, label }) => `${step}:${verb}${label ? ` ${label}` : ''}`).join(', ');

function parse(text) {
  return (text.match(/[^,]+/g) ?? []).map((part) => {
    const [step, verb, label] = part.trim().split(/[: ]/);
    return { step: Number(step), verb, label };
  });
}

module.exports = {
  awayAfter,
  canAffect,
  canFollow,
  describe,
  isFailure,
  movesDirectory,
  parse,
  possibleEvents,
  rulesFor,
};
