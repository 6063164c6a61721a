'use strict';

/**
 * Of the counts from two-clients.js: no replacement was destroyed, though the naive way does so.
 */
function expectProtected(counts) {
  expect(counts.notReplaced).toEqual({ ok: 6 });
  expect(counts.replacedNaive.destroyed).toBeGreaterThan(0);
  for (const trial of ['replaced', 'replacedOld']) {
    expect(counts[trial].EDEADLK).toBeGreaterThanOrEqual(20);
    expect(counts[trial].destroyed).toBeUndefined();
  }
  expect(Object.keys(counts.replaceRace)).toEqual(['kept']);
  expect(counts.judged).toEqual({ kept: 10 });
  expect(counts.replaceRaceNaive.destroyed).toBeGreaterThan(0);
  expect(counts.staleLockNaive['not one holder']).toBeGreaterThan(0);
  // Of two contenders, one can at worst move the other's lock aside and back.
  expect(Object.keys(counts.staleLock)).toContain('1 holders');
  expect(Object.keys(counts.staleLock)).not.toContain('2 holders');
}

/** No link led outside, though it does lead the naive way there. */
function expectConfined(counts) {
  expect(counts.swappedNaive.escaped).toBeGreaterThan(0);
  for (const trial of ['root', 'innerRoot', 'rm', 'rmOfSwapped'])
    expect(counts[trial]).toEqual({ confined: 10 });
}

/** On one client all is respected. The other never sees the lock on a directory. */
function expectHolding({ holding, openFile }, excludesOther) {
  expect(holding).toEqual({
    same: { lock: 'EAGAIN', sweep: 'ok', left: 'job,lock', end: 'ok ok' },
    other: excludesOther
      ? { lock: 'EAGAIN', sweep: 'ok', left: 'lock', end: 'ok ok' }
      : { lock: 'ok', sweep: 'ok', left: '', end: 'ENOENT ok' },
  });
  expect(openFile.files).toBe(1);
}

module.exports = { expectConfined, expectHolding, expectProtected };
