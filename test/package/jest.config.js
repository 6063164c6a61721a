'use strict';

module.exports = {
  ...require('../../jest.config'),
  rootDir: '../..',
  roots: ['<rootDir>/test/package'],
  testPathIgnorePatterns: [],
  testTimeout: 1_200_000,
  globalSetup: './test/package/pack.js',
};
