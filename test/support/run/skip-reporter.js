// Jest counts skipped tests but names them only when verbose. Their titles hold the reason.
'use strict';

module.exports = class SkipReporter {
  onRunComplete(_contexts, { testResults }) {
    for (const { status, fullName } of testResults.flatMap((file) => file.testResults)) {
      if (status === 'pending' && fullName.includes('[needs ')) console.log(`skipped: ${fullName}`);
    }
  }
};
