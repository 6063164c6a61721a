// What docs/internals.md promises to a reviewer: the linter finds every removal, and the reading list is true.
'use strict';
const fs = require('node:fs');
const { filesThatRemove } = require('../../scripts/lint/removals.ts');
const { packageRoot } = require('../../scripts/node-gyp');
const { scratch } = require('../support/run/scratch');

test('the linter finds a removal however it is spelled, and nothing else', () => {
  const removing = {
    cc: [
      ...[
        'sys::unlinkat(d, n, true);',
        '::unlink(p);',
        'unlink (p);',
        'std::remove(p);',
        'rmdir(p);',
      ],
      ...[
        'auto* f = &unlink;',
        'syscall(SYS_renameat2, a);',
        'renameatx_np(a);',
        'host::funlinkat(a);',
      ],
      ...['std::filesystem::remove_all(p);', 'Error f() { return sys::rename(d, a, b); }'],
    ],
    ts: [
      "import * as fs from 'node:fs'; fs.unlinkSync('x');",
      "import { rm as go } from 'node:fs/promises'; void go('x');",
      "import fs from 'node:fs'; const { promises: p } = fs; void p.rename('a', 'b');",
      "import fs from 'node:fs'; export const f = (call: 'stat' | 'rmdir') => fs.promises[call];",
      "(require('node:fs') as typeof import('node:fs')).rmSync('x');",
    ],
  };
  const harmless = {
    cc: [
      '// unlink(p)',
      'fail("rmdir");',
      'tasks.remove_if(f);',
      'Error unlink(const char* path);',
    ],
    ts: ["import fs from 'node:fs'; fs.statSync('x');", 'export const root = { rmSync() {} };'],
  };
  const directory = scratch();
  let count = 0;
  const write = (sources) =>
    Object.entries(sources).flatMap(([extension, texts]) =>
      texts.map((text) => {
        const file = `${directory}/${count++}.${extension}`;
        fs.writeFileSync(file, text);
        return file;
      }),
    );
  const [expected, others] = [write(removing), write(harmless)];
  expect(filesThatRemove([...expected, ...others])).toEqual(expected);
});

describe('the list of files to read', () => {
  const read = (file) => fs.readFileSync(`${packageRoot}/${file}`, 'utf8');
  const [section] = /^### What to read\n[^#]+/m.exec(read('docs/internals.md'));
  const filesOf = (text) =>
    text
      .match(/(?<=`)(lib|native)\/[^`]+/g)
      .flatMap((name) => (name.includes('.') ? [name] : [`${name}.h`, `${name}.cc`]));
  const parts = section.split(/^(?=\*\*\d)/m).slice(1);

  test.each([1, 2, 3, 4, 5])('gives the length of part %i', (number) => {
    const part = parts[number - 1];
    const lengths = filesOf(part).map((file) => read(file).split('\n').length - 1);
    const stated = Number(/\(([\d,]+) lines\)/.exec(part)[1].replace(',', ''));
    // To the nearest hundred.
    expect(stated / 100).toBeCloseTo(lengths.reduce((sum, count) => sum + count) / 100, 0);
  });

  test('names every file that a listed one includes, with its source', () => {
    const listed = filesOf(section);
    const included = listed
      .flatMap((file) => read(file).match(/(?<=^#include ")\w+\/[^"]+/gm) ?? [])
      .filter((header) => !section.includes(`\`${header}\``))
      .flatMap((header) => [`native/${header}`, `native/${header.replace(/h$/, 'cc')}`])
      .filter((file) => fs.existsSync(`${packageRoot}/${file}`));
    expect(included.length).toBeGreaterThan(100);
    expect(included.filter((file) => !listed.includes(file))).toEqual([]);
  });
});
