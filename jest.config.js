'use strict';

module.exports = {
  roots: ['<rootDir>/test'],
  testPathIgnorePatterns: ['<rootDir>/test/package/', '<rootDir>/test/filesystems/guest/'],
  transform: {},
  // By default two cores get one worker, and the suite takes nearly twice as long.
  maxWorkers: 2,
  testTimeout: process.env.STRESS ? 3_600_000 : 60_000,
  globalSetup: './test/support/global-setup.js',
  globalTeardown: './test/support/global-teardown.js',
  reporters: ['default', './test/support/skip-reporter.js'],
};
