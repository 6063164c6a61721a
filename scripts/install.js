'use strict';
const { nodeGyp } = require('./node-gyp');

nodeGyp('rebuild');
