// Brings dist/ up to date. npm runs this whenever a project installs a linked clone, while other
// projects may be loading that clone. So a dist/ that is current is left alone, which needs no dev
// dependency, and a new one is built aside and then renamed into place, file by file.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { digestOf, sourcesIn } = require('../fingerprint');
const { packageRoot } = require('../node-gyp');

process.chdir(packageRoot);

const SETTINGS = [
  'package.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'scripts/build/bundle.ts',
];
const digest = digestOf([...SETTINGS, ...sourcesIn('lib'), ...sourcesIn('native')]);

/** The file that ends with the digest. It is renamed last, so an interrupted run is repeated. */
const STAMPED = 'index.js';
const stamp = `// Built from the sources ${digest}.\n`;

function isCurrent() {
  const file = path.join('dist', STAMPED);
  return fs.existsSync(file) && fs.readFileSync(file, 'utf8').endsWith(stamp);
}

/** @param {string} folder */
function filesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => fs.lstatSync(path.join(folder, name)).isFile());
}

/** @param {string} aside */
function moveIntoDist(aside) {
  const files = filesIn(aside);
  for (const name of [...files.filter((name) => name !== STAMPED), STAMPED]) {
    fs.mkdirSync(path.dirname(path.join('dist', name)), { recursive: true });
    fs.renameSync(path.join(aside, name), path.join('dist', name));
  }
  for (const name of filesIn('dist')) {
    if (!files.includes(name)) fs.rmSync(path.join('dist', name), { force: true });
  }
}

function findTsx() {
  try {
    return require.resolve('tsx/cli');
  } catch {
    console.error(
      'unlinkat: dist/ is missing or out of date, and to build it takes the dev dependencies. ' +
        `Run \`npm ci --include=dev\` in ${process.cwd()}.`,
    );
    process.exit(1);
  }
}

function build() {
  const tsx = findTsx();
  fs.mkdirSync('build', { recursive: true });
  const aside = fs.mkdtempSync(path.join('build', 'dist-'));
  try {
    const bundling = spawnSync(process.execPath, [tsx, 'scripts/build/bundle.ts', aside], {
      stdio: 'inherit',
    });
    if (bundling.status !== 0) {
      process.exitCode = 1;
      return;
    }
    fs.appendFileSync(path.join(aside, STAMPED), stamp);
    moveIntoDist(aside);
  } finally {
    fs.rmSync(aside, { recursive: true });
  }
}

if (!isCurrent()) build();
