// Jest counts skipped tests, but does not say why. needs.js puts the reason into their titles.
'use strict';
const { tally } = require('../forms');

function printReasons(heading, titles, pattern) {
  const reasons = titles.map((title) => pattern.exec(title)?.[1]).filter(Boolean);
  if (reasons.length > 0) console.log(heading);
  for (const [reason, count] of Object.entries(tally(reasons.sort()))) {
    console.log(`${String(count).padStart(5)} ${count === 1 ? 'needs' : 'need '} ${reason}`);
  }
}

module.exports = class SkipReporter {
  onRunComplete(_contexts, { testResults }) {
    const titles = testResults.flatMap((file) => file.testResults).map(({ title }) => title);
    printReasons('Skipped tests (--verbose names them):', titles, /\[needs (.*?)\]/);
    printReasons("Tests that FreeBSD's job would skip:", titles, /\[FreeBSD's job lacks (.*?)\]/);
  }
};
