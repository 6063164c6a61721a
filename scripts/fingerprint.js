// Usage: fingerprint.js [header]
// Prints a digest of the native sources, or writes it to the header and prints that one's folder.
// The addon and dist/ each get one as they are built, and the loader refuses a pair that differs.
'use strict';
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

/**
 * The source files beneath a folder of the package, in a fixed order.
 * @param {string} folder
 */
function sourcesIn(folder) {
  const names = fs.readdirSync(path.join(root, folder), { recursive: true, encoding: 'utf8' });
  const sources = names.filter((name) => /\.(cc|h|ts)$/.test(name));
  return sources.sort().map((name) => path.join(folder, name));
}

/** @param {string[]} files They are relative to the package. */
function digestOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(fs.readFileSync(path.join(root, file)));
  return hash.digest('hex').slice(0, 16);
}

const fingerprint = () => digestOf(sourcesIn('native'));

/** @param {string} header */
function writeHeader(header) {
  const text = `#define UNLINKAT_FINGERPRINT "${fingerprint()}"\n`;
  fs.mkdirSync(path.dirname(header), { recursive: true });
  // An unchanged header is left alone, so that nothing is compiled again.
  if (fs.existsSync(header) && fs.readFileSync(header, 'utf8') === text) return;
  fs.writeFileSync(header, text);
}

if (require.main === module) {
  const [header] = process.argv.slice(2);
  if (header !== undefined) writeHeader(header);
  console.log(header === undefined ? fingerprint() : path.dirname(header));
}

module.exports = { digestOf, fingerprint, sourcesIn };
