'use strict';
const fs = require('node:fs');
const { version } = require('../../package.json');
const { packageRoot } = require('../../scripts/node-gyp');
const { Project, devTool } = require('./project');

const PREBUILD = 'prebuilds/linux-x64/unlinkat.glibc.node';
const SOURCE_BUILD = 'build/Release/unlinkat.node';
const NO_COMPILER = { CC: 'false', CXX: 'false' };

function loadFailure(project, file = 'main-job.mjs') {
  const { status, stderr } = project.attempt(['node', file]);
  expect(status).toBe(1);
  return /^Error: (.*)/m.exec(stderr)[1];
}

describe('the tarball needs no compiler', () => {
  test.each([
    ['npm', ['npm', 'install']],
    ['npm without scripts', ['npm', 'install', '--ignore-scripts']],
    ['pnpm', [devTool('pnpm'), 'add', '--store-dir=store']],
  ])('with %s', (_, install) => {
    const project = new Project();
    project.run([...install, process.env.TARBALL], NO_COMPILER);
    expect(project.mainJob()).toBe(PREBUILD);
  });

  test('on Windows, where nothing is built', () => {
    const project = Project.withTarball();
    fs.rmSync(`${project.installed}/prebuilds`, { recursive: true });
    const install = `Object.defineProperty(process, 'platform', { value: 'win32' });
      require('./node_modules/unlinkat/scripts/install.js')`;
    project.run(['node', '-e', install], NO_COMPILER);
    expect(fs.existsSync(`${project.installed}/build`)).toBe(false);
  });
});

test('a git URL installs the last commit, from source', () => {
  const project = new Project();
  project.run(['npm', 'install', `git+file://${packageRoot}`]);
  expect(project.mainJob()).toBe(SOURCE_BUILD);
});

test('where no prebuild fits, the error names the platform, and its cure works', () => {
  const project = Project.withTarball();
  fs.rmSync(`${project.installed}/prebuilds/linux-x64`, { recursive: true });
  expect(loadFailure(project)).toMatch(/linux-x64 is missing\. Run `npm rebuild unlinkat`/);

  const { status, stderr } = project.attempt(['npm', 'rebuild', 'unlinkat'], NO_COMPILER);
  expect([status, stderr]).toEqual([1, expect.stringContaining('needs a C++17 compiler')]);
  project.run(['npm', 'rebuild', 'unlinkat']);
  expect(project.mainJob()).toBe(SOURCE_BUILD);
});

test.each([
  [
    'is stale: it is version 0.0.0',
    (binary) => binary.replace(`${version}\0`, '0.0.0\0'.padEnd(version.length + 1, '\0')),
  ],
  ['does not load', () => 'not a binary'],
])('a binary that %s is refused, and the install script tries to compile', (problem, spoil) => {
  const project = Project.withTarball();
  const file = `${project.installed}/${PREBUILD}`;
  fs.writeFileSync(file, spoil(fs.readFileSync(file, 'latin1')), 'latin1');
  expect(loadFailure(project)).toMatch(new RegExp(`linux-x64 ${problem}.*npm rebuild unlinkat`));
  const { stderr } = project.attempt(['npm', 'rebuild', 'unlinkat'], NO_COMPILER);
  expect(stderr).toContain('the build for linux-x64 failed');
});

describe.each(['cjs', 'esm'])('bundled by esbuild as %s', (format) => {
  const bundle = `out/bundle.${format === 'cjs' ? 'cjs' : 'mjs'}`;

  function bundled(entry, ...flags) {
    const project = Project.withTarball();
    project.write('victim', '');
    project.write(
      'app.js',
      `import { rm } from '${entry}'; rm('victim', ...${entry === 'unlinkat' ? '[() => {}]' : '[]'});`,
    );
    const options = ['--bundle', '--platform=node', `--format=${format}`, `--outfile=${bundle}`];
    project.run([devTool('esbuild'), 'app.js', ...options, ...flags]);
    return project;
  }

  test.each(['unlinkat', 'unlinkat/promises'])('%s works as an external', (entry) => {
    const project = bundled(entry, '--external:unlinkat');
    project.run(['node', bundle]);
    expect(fs.existsSync(`${project.directory}/victim`)).toBe(false);
  });

  test.each(['unlinkat', 'unlinkat/promises'])('%s otherwise says to make it one', (entry) => {
    expect(loadFailure(bundled(entry), bundle)).toContain('--external:unlinkat');
  });
});
