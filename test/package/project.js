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

const devTool = (name) => `${packageRoot}/node_modules/.bin/${name}`;

class Project {
  directory = scratch();
  installed = `${this.directory}/node_modules/unlinkat`;

  constructor() {
    this.write('package.json', '{ "private": true }');
    fs.copyFileSync(`${__dirname}/main-job.mjs`, `${this.directory}/main-job.mjs`);
  }

  static withTarball() {
    const project = new Project();
    project.run(['npm', 'install', '--ignore-scripts', '--prefer-offline', process.env.TARBALL]);
    return project;
  }

  write(name, text) {
    fs.writeFileSync(`${this.directory}/${name}`, text);
  }

  attempt([command, ...args], env) {
    const options = { cwd: this.directory, encoding: 'utf8', env: { ...USER_ENV, ...env } };
    return spawnSync(command, args, options);
  }

  /** Returns the output of a command that must succeed. */
  run(command, env) {
    const { status, signal, stdout, stderr, error } = this.attempt(command, env);
    if (status === 0) return stdout;
    throw error ?? new Error(`${command.join(' ')}: ${signal ?? status}\n${stdout}${stderr}`);
  }

  /** Does real removals, and returns the addon that did them, relative to the package. */
  mainJob(runtime = ['node'], env) {
    const output = this.run([...runtime, 'main-job.mjs'], { TMPDIR: this.directory, ...env });
    return output.trim().replace(/.*\/unlinkat\//, '');
  }
}

module.exports = { Project, devTool };
