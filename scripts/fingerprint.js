// Usage: fingerprint.js [header]
// Prints a digest of the native sources, or writes it to the header and prints that one's folder.
// The addon and dist/ each get one as they are built, and the loader refuses a pair that differs.
'use strict';
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const hash = createHash('sha256');
for (const name of fs.readdirSync(`${root}/native`, { recursive: true, encoding: 'utf8' }).sort()) {
  if (/\.(cc|h)$/.test(name)) hash.update(fs.readFileSync(`${root}/native/${name}`));
}

const digest = hash.digest('hex').slice(0, 16);
const [header] = process.argv.slice(2);
if (header !== undefined) {
  const text = `#define UNLINKAT_FINGERPRINT "${digest}"\n`;
  fs.mkdirSync(path.dirname(header), { recursive: true });
  // An unchanged header is left alone, so that nothing is compiled again.
  if (!fs.existsSync(header) || fs.readFileSync(header, 'utf8') !== text)
    fs.writeFileSync(header, text);
}
console.log(header === undefined ? digest : path.dirname(header));
