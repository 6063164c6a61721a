'use strict';
const makeScratch = require('./make-scratch');

module.exports = () => {
  // These tests use no network, and to load certificates triples the start-up of every child.
  delete process.env.NODE_EXTRA_CA_CERTS;
  makeScratch();
};
