'use strict';

module.exports = {
  roots: ['<rootDir>/test'],
  testPathIgnorePatterns: ['<rootDir>/test/package/', '<rootDir>/test/filesystems/guest/'],
  transform: { '\\.ts$': './test/support/run/typescript.js' },
  // By default two cores get one worker. Many tests only wait, so a third fills them.
  maxWorkers: 3,
  testTimeout: process.env.STRESS ? 3_600_000 : 60_000,
  globalSetup: './test/support/run/global-setup.js',
  globalTeardown: './test/support/run/global-teardown.js',
  reporters: ['default', './test/support/run/skip-reporter.js'],
};
