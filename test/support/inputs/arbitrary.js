// Random trees and paths, from so few names that a path often meets something.
'use strict';
const fc = require('fast-check');

const name = fc.constantFrom('a', 'b', 'c');

const path = fc
  .tuple(
    fc.array(
      fc.oneof(
        { arbitrary: name, weight: 30 },
        { arbitrary: fc.constantFrom('..', '..', '.', ''), weight: 10 },
        { arbitrary: fc.constantFrom('root', 'missing', 'n'.repeat(256)), weight: 1 },
      ),
      { minLength: 1, maxLength: 6 },
    ),
    fc.constantFrom('', '', '', '', '/', '//'),
  )
  // Never absolute: a fault in the package must not be able to reach beyond the test's directory.
  .map(([parts, end]) => (parts.join('/') + end).replace(/^\//, './'));

const target = fc.oneof(
  { arbitrary: fc.constantFrom('a', 'b', 'c', '.', '..', '../a', 'a/b', 'b/'), weight: 5 },
  { arbitrary: path.filter(Boolean), weight: 3 },
  { arbitrary: name.map((last) => `$/root/${last}`), weight: 1 },
);

/** The lines that tree.js builds from, for what is in the directory `prefix`. */
function contents(prefix, depth) {
  const entry = (full) =>
    fc.oneof(
      { arbitrary: fc.constant([]), weight: 1 },
      { arbitrary: fc.constant([full]), weight: 2 },
      { arbitrary: target.map((to) => [`${full} => ${to}`]), weight: 3 },
      { arbitrary: directory(`${full}/`, depth - 1), weight: 2 * depth },
    );
  return fc.tuple(...['a', 'b', 'c'].map((last) => entry(prefix + last))).map((all) => all.flat());
}

function directory(prefix, depth) {
  return depth === 0
    ? fc.constant([prefix])
    : contents(prefix, depth).map((rest) => [prefix, ...rest]);
}

const shortPath = path.map((whole) => whole.split('/').slice(0, 3).join('/'));

module.exports = { path, shortPath, tree: directory('root/', 3) };
