'use strict';

module.exports = {
  ...require('../../../jest.config'),
  rootDir: '../../..',
  roots: ['<rootDir>/test/filesystems/guest'],
  testPathIgnorePatterns: [],
  testTimeout: 3_600_000,
};
