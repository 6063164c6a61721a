// For the tests that borrow from scripts/.
'use strict';
const { transformSync } = require('esbuild');

exports.process = (source) => transformSync(source, { loader: 'ts', format: 'cjs' });
