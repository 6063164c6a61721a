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

test('the list of files to read gives its true length', () => {
  const read = (file) => fs.readFileSync(`${packageRoot}/${file}`, 'utf8');
  const [section] = /^### What to read\n[^#]+/m.exec(read('docs/internals.md'));
  const files = section.match(/(?<=^\d+\. `)[^`]+/gm);
  expect(files.length).toBeGreaterThan(10);
  const lines = files.map((file) => read(`native/core/${file}`).split('\n').length - 1);
  const stated = Number(/about ([\d,]+)\slines/.exec(section)[1].replace(',', ''));
  expect(Math.abs(lines.reduce((sum, count) => sum + count) - stated)).toBeLessThan(100);
});
