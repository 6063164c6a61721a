// Imports run downward only. Each layer may import from those after it, and within its own folder.
'use strict';

const LAYERS = [
  '^lib/(cli/|register)',
  '^lib/index',
  '^lib/promises',
  '^lib/api/exports',
  '^lib/api/(root|lock|open-entry)',
  '^lib/api/prepare',
  '^lib/(addon|windows)/',
  '^lib/call/',
  '^lib/errors/',
  '^lib/base/',
];

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid('circle', {}, { circular: true }),
    ...LAYERS.slice(1).map((path, index) =>
      forbid('upward', { path }, { path: LAYERS.slice(0, index + 1) }),
    ),
    forbid('sideways', { path: '^lib/(addon|windows)/' }, { path: LAYERS[6], pathNot: '^lib/$1/' }),
    forbid(
      'private',
      { path: LAYERS[0] },
      { path: '^lib/', pathNot: '^lib/(cli/|index|base/(age|by-name))' },
    ),
  ],
  options: { tsPreCompilationDeps: true, includeOnly: '^(lib|scripts)/' },
};
