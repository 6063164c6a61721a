// An app is traced or bundled into out/, which is then run away from its node_modules.
'use strict';
const fs = require('node:fs');
const { nodeFileTrace } = require('@vercel/nft');
const { fromNpm } = require('../../scripts/toolchain');
const { scratch } = require('../support/run/scratch');
const { Project, devTool } = require('./project');

const APP = `const { unlinkSync } = require('unlinkat');
  const { rm } = require('unlinkat/promises');
  unlinkSync('file');
  rm('tree', { recursive: true });`;

const esbuild = (...flags) => [
  devTool('esbuild'),
  'app.js',
  '--bundle',
  '--platform=node',
  ...flags,
];

let project;
beforeAll(() => {
  project = Project.withTarball();
  project.write('app.js', APP);
});

/** Moves out/ to a directory with no node_modules, and runs the command there. */
function runAway(command) {
  const away = new Project();
  away.directory = `${scratch()}/out`;
  fs.renameSync(`${project.directory}/out`, away.directory);
  away.write('file', '');
  fs.mkdirSync(`${away.directory}/tree/d`, { recursive: true });
  const { status, stderr } = away.attempt(command);
  return {
    status,
    stderr,
    left: fs.readdirSync(away.directory).filter((n) => /^(file|tree)$/.test(n)),
  };
}

const WORKS = { status: 0, stderr: '', left: [] };

test('@vercel/nft', async () => {
  const base = project.directory;
  const { fileList } = await nodeFileTrace([`${base}/app.js`], { base });
  for (const file of fileList) fs.cpSync(`${base}/${file}`, `${base}/out/${file}`);
  expect(runAway(['node', 'app.js'])).toEqual(WORKS);
});

test('ncc', () => {
  project.run([devTool('ncc'), 'build', 'app.js', '--out', 'out']);
  expect(runAway(['node', 'index.js'])).toEqual(WORKS);
});

test('bun build --compile', () => {
  const bun = `${fromNpm('@oven/bun-linux-x64-baseline@1.4.5')}/bin/bun`;
  fs.chmodSync(bun, 0o755);
  project.run([bun, 'build', '--compile', 'app.js', '--outfile', 'out/app'], { DO_NOT_TRACK: '1' });
  expect(runAway(['./app'])).toEqual(WORKS);
});

test('webpack, with node-loader', () => {
  const build = `require(${JSON.stringify(require.resolve('webpack'))})({
    mode: 'production', target: 'node', entry: './app.js', node: { __dirname: false },
    output: { path: process.cwd() + '/out' },
    module: { rules: [{ test: /\\.node$/, loader: ${JSON.stringify(require.resolve('node-loader'))} }] },
  }, (error, stats) => { if (error || stats.hasErrors()) throw error ?? new Error(stats); })`;
  project.run(['node', '-e', build]);
  expect(runAway(['node', 'main.js'])).toEqual(WORKS);
});

test('esbuild, with a loader', () => {
  project.run(esbuild('--loader:.node=copy', '--outdir=out'));
  expect(runAway(['node', 'app.js'])).toEqual(WORKS);
});

test('esbuild, with the package external', () => {
  project.run(esbuild('--external:unlinkat', '--outdir=out'));
  fs.cpSync(`${project.directory}/node_modules`, `${project.directory}/out/node_modules`, {
    recursive: true,
  });
  expect(runAway(['node', 'app.js'])).toEqual(WORKS);
});

test.each(['cjs', 'esm'])('a bundle in %s that lacks the addon says so', (format) => {
  const file = format === 'cjs' ? 'app.cjs' : 'app.mjs';
  project.run(esbuild('--external:*.node', `--format=${format}`, `--outfile=out/${file}`));
  const { status, stderr } = runAway(['node', file]);
  const [, message] = /^Error: (.*)/m.exec(stderr);
  expect([status, message]).toEqual([
    1,
    expect.stringMatching(/not in this bundle.*--external:unlinkat/),
  ]);
  expect(message).not.toContain('rebuild');
});
