// Usage: fingerprint.js <header>
// Writes a digest of the native sources to the header, and prints the header's folder. The addon and
// dist/ each get the digest as they are built, and the loader refuses a pair that differs.
'use strict';
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { packageRoot, writeIfChanged } = require('./node-gyp');

/**
 * The source files beneath a folder of the package, in a fixed order.
 * @param {string} folder
 */
function sourcesIn(folder) {
  const names = fs.readdirSync(path.join(packageRoot, folder), {
    recursive: true,
    encoding: 'utf8',
  });
  const sources = names.filter((name) => /\.(cc|h|ts)$/.test(name));
  return sources.sort().map((name) => path.join(folder, name));
}

/** @param {string[]} files They are relative to the package. */
function digestOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(fs.readFileSync(path.join(packageRoot, file)));
  return hash.digest('hex').slice(0, 16);
}

const fingerprint = () => digestOf(sourcesIn('native'));

if (require.main === module) {
  const [header] = process.argv.slice(2);
  if (header === undefined) throw new Error('Usage: fingerprint.js <header>');
  writeIfChanged(header, Buffer.from(`#define UNLINKAT_FINGERPRINT "${fingerprint()}"\n`));
  console.log(path.dirname(header));
}

module.exports = { digestOf, fingerprint, sourcesIn };
