// Brings build/ up to date, compiling only what has changed.
'use strict';
const { nodeGyp } = require('./node-gyp');

process.env.MAKEFLAGS = '--silent';
nodeGyp('configure', 'build');
