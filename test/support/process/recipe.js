// Runs a recipe of the manual, as it stands there, in a process of its own.
'use strict';
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { transformSync } = require('esbuild');
const { packageRoot } = require('../../../scripts/node-gyp');
const { nodeCommand } = require('../system');
const { consumer } = require('./consumer');

const manual = fs
  .readdirSync(`${packageRoot}/docs`)
  .map((name) => fs.readFileSync(`${packageRoot}/docs/${name}`, 'utf8'))
  .join('\n');

/** The first example under the heading. */
function recipe(heading) {
  const start = manual.indexOf(`# ${heading}\n`);
  if (start < 0) throw new Error(`The manual has no heading '${heading}'`);
  return /^```[jt]s\n(.*?)^```/ms.exec(manual.slice(start))[1];
}

/** The same, without the lines after its last function. */
function functionsOf(heading) {
  const code = recipe(heading);
  return code.slice(0, code.lastIndexOf('\n}\n') + 3);
}

/** Returns the child. Its `output` resolves to what it has printed, or to its status if it failed. */
function startScript(source, cwd, launcher = []) {
  const project = consumer({
    'main.mjs': transformSync(source, { loader: 'ts', target: 'node20' }).code,
  });
  const [command, ...args] = [...launcher, ...nodeCommand(), `${project}/main.mjs`];
  const child = spawn(command, args, { cwd, stdio: ['pipe', 'pipe', 'inherit'] });
  let text = '';
  child.stdout.on('data', (chunk) => (text += chunk));
  const output = once(child, 'close').then(([status]) =>
    status === 0 ? text.trim() : `status ${status}`,
  );
  return Object.assign(child, { output });
}

/** Code that makes the rest of a script run as this user. */
const becomeUser = (id) => `process.setgroups([]); process.setgid(${id}); process.setuid(${id});`;

module.exports = { becomeUser, functionsOf, manual, recipe, startScript };
