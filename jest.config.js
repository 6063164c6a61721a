'use strict';

module.exports = {
  roots: ['<rootDir>/test'],
  testPathIgnorePatterns: ['<rootDir>/test/package/'],
  transform: {},
  testTimeout: process.env.STRESS ? 3_600_000 : 60_000,
  globalSetup: './test/support/global-setup.js',
  globalTeardown: './test/support/global-teardown.js',
  reporters: ['default', './test/support/skip-reporter.js'],
};
