// What a FreeBSD kernel answered. The file's head describes its columns and its fixture.
'use strict';
const fs = require('node:fs');

const lines = fs.readFileSync(`${__dirname}/freebsd-answers.tsv`, 'utf8').trimEnd().split('\n');

const FIXTURE = lines
  .find((line) => line.startsWith('# fixture: '))
  .slice(11)
  .split(', ');

const ANSWERS = lines
  .filter((line) => !line.startsWith('#'))
  .map((line) => {
    const [call, path, flags, fd, result, removed] = line.split('\t');
    return { call, path, flags, fd, result, removed };
  });

const recorded = (call, path, flags) =>
  ANSWERS.find((row) => row.call === call && row.path === path && row.flags === flags).result;

module.exports = { ANSWERS, FIXTURE, recorded };
