// What the command's property tests share: seeded choices, and running it and bash.
'use strict';
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { commandLine } = require('../cli/command');
const { tally } = require('../support/forms');
const { seeded } = require('../support/race/race');
const { fastScratch } = require('../support/run/scratch');
const { report } = require('../support/run/size');
const { BASH } = require('../support/system');

class Dice {
  constructor(round) {
    this.random = seeded(1 + ((104_729 * (round + 1) ** 2) % 0x7ffffffd));
  }
  chance = (odds) => this.random() < odds;
  pick = (list) => list[Math.floor(this.random() * list.length)];
  some = (most, make) => Array.from({ length: 1 + Math.floor(this.random() * most) }, make);
}

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
const bare = (line) => line.replace(/\/$| =>.*/, '');
const linesOf = (text) => text.split('\n').filter(Boolean);

const bash = (cwd, script) =>
  execFileSync(BASH.command, BASH.flags, {
    cwd,
    env: BASH.env,
    input: script,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });

/** Prints what is there of a glob's expansion, a path a line. */
const expansion = (glob) =>
  `for f in ${glob}; do if [ -e "$f" ] || [ -L "$f" ]; then printf '%s\\n' "$f"; fi; done`;

function unlinkat(cwd, args, env) {
  const [command, ...rest] = [...commandLine(), ...args];
  return spawnSync(command, rest, { cwd, env, encoding: 'utf8' });
}

/**
 * Plays each round in a new directory, with its own seed. Returns how often `play` gave each
 * result.
 */
function rounds(Kind, count, play) {
  const counts = {};
  for (let round = 0; round < count; round++) {
    const directory = fastScratch();
    tally([play(new Kind(round), directory)], counts);
    fs.rmSync(directory, { recursive: true });
  }
  return report(counts);
}

module.exports = { Dice, bare, bash, expansion, linesOf, quote, rounds, unlinkat };
