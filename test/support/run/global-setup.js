'use strict';
const makeScratch = require('./make-scratch');

module.exports = () => {
  // These tests use no network, and to load certificates triples the start-up of every child.
  delete process.env.NODE_EXTRA_CA_CERTS;
  makeScratch();
  // For jest's workers. See system.js.
  if (process.env.NODE_PRELOAD_LIBRARY) process.env.LD_PRELOAD = process.env.NODE_PRELOAD_LIBRARY;
};
