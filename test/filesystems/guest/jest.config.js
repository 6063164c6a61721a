'use strict';

module.exports = {
  ...require('../../../jest.config'),
  rootDir: '../../..',
  roots: ['<rootDir>/test/filesystems'],
  testPathIgnorePatterns: [],
  testTimeout: 3_600_000,
};
