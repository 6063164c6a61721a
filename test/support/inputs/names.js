'use strict';
const { takesAnyBytes, tellsFormsApart } = require('../run/traits');

/** [description, name] */
const NAMES = [
  ['ASCII', 'plain.txt'],
  ['blanks and quotes', ` it's "a"\tname\n `],
  ['shell and pattern characters', '-rf *?[a]\\$&%20#'],
  ['only dots', '...'],
  ['Cyrillic', 'файл'],
  ['Arabic', 'ملف'],
  ['Japanese', 'ファイル名'],
  ['emoji', '🗑️👩‍💻'],
  ['NFC', 'caf\u00e9'],
  ['NFD', tellsFormsApart() ? 'cafe\u0301' : 'the\u0301'],
  ['a byte-order mark', '\ufeffname'],
  ['a lone surrogate', 'lone\ud800'],
  ['255 bytes', '語'.repeat(85)],
  ...(takesAnyBytes()
    ? [
        ['Latin-1', Buffer.from([0x78, 0xf6, 0x6c, 0x78])],
        ['a cut UTF-8 sequence', Buffer.from([0xff, 0x61, 0xe8, 0xaa])],
      ]
    : []),
].filter(([, name]) => process.platform !== 'win32' || !/[*"\ud800]|\.$/u.test(name));

/** A string for a string, and bytes for bytes. */
function join(directory, name) {
  if (typeof directory === 'string' && typeof name === 'string') return `${directory}/${name}`;
  return Buffer.concat([directory, '/', name].map((part) => Buffer.from(part)));
}

module.exports = { NAMES, join };
