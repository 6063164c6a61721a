// Runs node-gyp on the user's machine, and says why if it fails.
'use strict';
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { availableParallelism } = require('node:os');
const path = require('node:path');

const packageRoot = path.join(__dirname, '..');

/**
 * The running Node's prefix, if its headers are there.
 * @returns {string | undefined}
 */
function ownHeaders() {
  const prefix = path.join(process.execPath, '..', '..');
  return fs.existsSync(path.join(prefix, 'include', 'node', 'node_api.h')) ? prefix : undefined;
}

/**
 * A file that is unchanged keeps its mtime, so that make compiles nothing again.
 * @param {string} file
 * @param {Buffer} content
 */
function writeIfChanged(file, content) {
  if (fs.existsSync(file) && content.equals(fs.readFileSync(file))) return;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

/**
 * The variables by which a user sets one of node-gyp's options.
 * @param {NodeJS.ProcessEnv} env
 * @param {string} option
 */
function variablesFor(env, option) {
  const pattern = new RegExp(`^npm_(config|package_config_node_gyp)_${option}$`, 'i');
  return Object.keys(env).filter((name) => pattern.test(name) && env[name]);
}

/**
 * node-gyp downloads headers unless it is told of some, which fails offline. It also passes their
 * path to the compiler unquoted, which fails if that has a space. So the few that the addon needs
 * are copied into build/, and named by a relative path. Returns the variables that do so.
 * @param {string} directory
 * @param {NodeJS.ProcessEnv} env
 * @returns {NodeJS.ProcessEnv}
 */
function provideHeaders(directory, env) {
  const nodedirs = variablesFor(env, 'nodedir');
  const [chosen] = nodedirs.map((name) => env[name]);
  // With a target, as for Electron, the headers are those of another runtime.
  const prefix = chosen ?? (variablesFor(env, 'target').length > 0 ? undefined : ownHeaders());
  if (prefix === undefined) return {};
  const from = path.join(prefix, 'include/node');
  if (!fs.existsSync(from)) return {};

  const to = path.join(directory, 'build/node/include/node');
  for (const name of fs.readdirSync(from)) {
    if (!/^(node_api|js_native_api).*\.h$|\.gypi$/.test(name)) continue;
    writeIfChanged(path.join(to, name), fs.readFileSync(path.join(from, name)));
  }
  return Object.fromEntries(
    ['npm_config_nodedir', ...nodedirs].map((name) => [name, 'build/node']),
  );
}

/**
 * node-gyp's own `max` counts the lines of /proc/cpuinfo, which a sandbox may hide, and a container
 * may use only a few of those cores.
 * @param {NodeJS.ProcessEnv} env
 */
function jobs(env) {
  const wanted = Number(env.npm_config_jobs || env.JOBS);
  return String(Number.isInteger(wanted) && wanted > 0 ? wanted : availableParallelism());
}

/**
 * The command that runs node-gyp, if there is one. Yarn 2 and later put a stub of that name on the
 * PATH, which fails unless the project depends on node-gyp. The one in this Node's npm serves then.
 * @param {NodeJS.ProcessEnv} env
 * @returns {string[] | undefined}
 */
function findNodeGyp(env) {
  if (spawnSync('node-gyp', ['--version'], { env }).status === 0) return ['node-gyp'];
  const bundled = path.join(
    process.execPath,
    '../../lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js',
  );
  return fs.existsSync(bundled) ? [process.execPath, bundled] : undefined;
}

/**
 * What node-gyp, make or the compiler has printed, and what the user can do about it.
 * @type {[RegExp, string][]}
 */
const CAUSES = [
  [/No space left on device|ENOSPC/, 'The disk is full. Free 50 MB, and install again.'],
  [
    /Killed signal|execute command: Killed|out of memory|Cannot allocate memory/,
    'The compiler ran out of memory. Each job takes about 300 MB, so install again with JOBS=1.',
  ],
  [/Could not find any Python/, 'It needs Python 3, and found none. Install python3.'],
  [/not found: gmake/, 'It needs GNU make, and found none. Install gmake.'],
  [/not found: make/, 'It needs make, and found none. Install make.'],
  [
    /install got an error|headers\.tar\.gz/,
    "Node's headers are not installed, and could not be downloaded. Set npm_config_nodedir to a " +
      'folder that holds include/node/node_api.h.',
  ],
];

/**
 * Whether the compiler that make would use can compile a line of C++17.
 * @param {string} compiler A command for the shell.
 */
function compilerWorks(compiler) {
  const input = '#include <optional>\nstd::optional<int> value;';
  const command = `${compiler} -std=gnu++17 -fsyntax-only -x c++ -`;
  return spawnSync(command, { shell: true, input }).status === 0;
}

/**
 * @param {string} output
 * @param {NodeJS.ProcessEnv} env
 */
function causeOf(output, env) {
  const known = CAUSES.find(([pattern]) => pattern.test(output));
  if (known !== undefined) return known[1];
  const compiler = env.CXX ?? (process.platform === 'linux' ? 'g++' : 'c++');
  if (compilerWorks(compiler)) return 'The compiler works, and the cause is in the lines above.';
  const cure = process.platform === 'darwin' ? 'Run `xcode-select --install`' : 'Install g++';
  return `It needs a C++17 compiler, and \`${compiler}\` is missing or is none. ${cure}, or set CXX.`;
}

/** @param {string} cause */
function fail(cause) {
  console.error(`unlinkat: the build for ${process.platform}-${process.arch} failed. ${cause}`);
  // process.exit() could cut off what is still being written to a pipe.
  process.exitCode = 1;
  return false;
}

/**
 * Brings `directory`/build up to date. If that fails, it sets the exit code and returns false.
 * @param {string} directory
 * @param {NodeJS.ProcessEnv} [settings] Variables for node-gyp, such as CXXFLAGS.
 */
function buildAddon(directory, settings) {
  const env = { ...process.env, ...settings };
  // node-gyp ranks these variables above its own flags.
  Object.assign(env, provideHeaders(directory, env), { npm_config_jobs: jobs(env) });
  const [program, ...first] = findNodeGyp(env) ?? [];
  if (program === undefined) {
    const isYarn = env.npm_config_user_agent?.startsWith('yarn/');
    const cure = isYarn ? 'yarn add --dev node-gyp' : 'npm install --global node-gyp';
    return fail(`It needs node-gyp, and found none. Run \`${cure}\`, and install again.`);
  }
  const args = [...first, 'configure', 'build', '--loglevel=warn'];
  const { status, error, stderr } = spawnSync(program, args, {
    cwd: directory,
    env,
    stdio: ['ignore', 'inherit', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (error) return fail(error.message);
  process.stderr.write(stderr);
  return status === 0 || fail(causeOf(stderr, env));
}

module.exports = { buildAddon, ownHeaders, packageRoot, writeIfChanged };
