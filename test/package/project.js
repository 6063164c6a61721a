// A user's project, outside the checkout.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { packageRoot } = require('../../scripts/node-gyp');
const { scratch } = require('../support/run/scratch');

// Without what `npm run` adds, which would give the project this checkout's tools.
const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|INIT_CWD$|NODE_PATH$)/.test(name)),
  ),
  PATH: process.env.PATH.replace(/[^:]*(node_modules\/\.bin|node-gyp-bin):/g, ''),
};

const PREBUILD = 'prebuilds/linux-x64/unlinkat.glibc.node';
const SOURCE_BUILD = 'build/Release/unlinkat.node';
const NO_COMPILER = { CC: 'false', CXX: 'false' };

const devTool = (name) => `${packageRoot}/node_modules/.bin/${name}`;

class Project {
  // Without optimisation the addon compiles in half the time.
  env = { ...USER_ENV, CXXFLAGS: '-O0' };
  directory = scratch();
  installed = `${this.directory}/node_modules/unlinkat`;

  constructor() {
    this.write('package.json', '{ "private": true }');
    fs.copyFileSync(`${__dirname}/main-job.mjs`, `${this.directory}/main-job.mjs`);
  }

  static withTarball(tarball = process.env.TARBALL) {
    const project = new Project();
    project.run(['npm', 'install', '--ignore-scripts', '--prefer-offline', tarball]);
    return project;
  }

  write(name, text) {
    fs.writeFileSync(`${this.directory}/${name}`, text);
  }

  attempt([command, ...args], env) {
    const options = { cwd: this.directory, encoding: 'utf8', env: { ...this.env, ...env } };
    return spawnSync(command, args, options);
  }

  /** Returns the output of a command that must succeed. */
  run(command, env) {
    const { status, signal, stdout, stderr, error } = this.attempt(command, env);
    if (status === 0) return stdout;
    throw error ?? new Error(`${command.join(' ')}: ${signal ?? status}\n${stdout}${stderr}`);
  }

  /** The message with which the package fails to load. */
  loadFailure(runtime = ['node']) {
    const { status, stderr } = this.attempt([...runtime, '-e', "require('unlinkat')"]);
    expect(status).toBe(1);
    return /^Error: (.*)/m.exec(stderr)[1];
  }

  /** Does real removals, and returns the addon that did them, relative to the package. */
  mainJob(runtime = ['node'], env) {
    const output = this.run([...runtime, 'main-job.mjs'], { TMPDIR: this.directory, ...env });
    return output.trim().replace(/.*\/unlinkat\//, '');
  }
}

module.exports = { NO_COMPILER, PREBUILD, Project, SOURCE_BUILD, devTool };
