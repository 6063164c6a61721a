'use strict';

/** Of the counts from two-clients.js: no replacement was destroyed, though the naive way does so. */
function expectProtected(counts) {
  expect(counts.notReplaced).toEqual({ ok: 6 });
  expect(counts.replacedNaive.destroyed).toBeGreaterThan(0);
  for (const trial of ['replaced', 'replacedOld']) {
    expect(counts[trial].EDEADLK).toBeGreaterThanOrEqual(20);
    expect(counts[trial].destroyed).toBeUndefined();
  }
  expect(Object.keys(counts.replaceRace)).toEqual(['kept']);
  expect(counts.judged).toEqual({ kept: 10 });
  // Of two contenders, one can at worst move the other's lock aside and back.
  expect(Object.keys(counts.staleLock)).toContain('1 holders');
  expect(Object.keys(counts.staleLock)).not.toContain('2 holders');
}

module.exports = { expectProtected };
