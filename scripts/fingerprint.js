// Usage: fingerprint.js <file.h or file.json>
// Writes a digest of the native sources, and prints a header's folder. The addon and dist/ each
// get one as they are built, and the loader refuses an addon whose digest is another.
'use strict';
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
const hash = createHash('sha256');
for (const name of fs.readdirSync(`${root}/native`, { recursive: true, encoding: 'utf8' }).sort()) {
  if (/\.(cc|h)$/.test(name)) hash.update(fs.readFileSync(`${root}/native/${name}`));
}

const file = process.argv[2] ?? '';
const digest = JSON.stringify(hash.digest('hex').slice(0, 16));
const text = `${file.endsWith('.h') ? '#define UNLINKAT_FINGERPRINT ' : ''}${digest}\n`;
fs.mkdirSync(path.dirname(file), { recursive: true });
// An unchanged header is left alone, so that nothing is compiled again.
if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== text) fs.writeFileSync(file, text);
if (file.endsWith('.h')) console.log(path.dirname(file));
