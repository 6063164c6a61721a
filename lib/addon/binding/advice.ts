// What to tell a user whose addon cannot be loaded. test/package/ follows each piece of advice.
import { fs, path } from '../../base/builtins';

const TOOLS = 'That needs a C++17 compiler, make and Python.';

const REBUILD = {
  npm:
    'Run `npm rebuild unlinkat`. If that builds nothing, install scripts are blocked: run ' +
    '`npm install-scripts approve unlinkat` if you have npm 12, and then ' +
    '`npm rebuild unlinkat --ignore-scripts=false`.',
  pnpm:
    'Run `pnpm approve-builds`, and choose unlinkat. If it is not listed, run ' +
    '`pnpm rebuild unlinkat`.',
  yarn:
    'Add `"dependenciesMeta": { "unlinkat": { "built": true } }` to the top package.json of your ' +
    'project, and run `yarn rebuild unlinkat`.',
  yarnClassic: 'Run `yarn install --force`, with install scripts allowed.',
};

/** False too if the permission model, or a mock of `fs`, keeps us from looking. */
function exists(...parts: string[]): boolean {
  try {
    return fs().existsSync(path().join(...parts));
  } catch {
    return false;
  }
}

/** Each package manager is known by the file in which it keeps the state of node_modules. */
function packageManager(packageRoot: string): keyof typeof REBUILD {
  if (process.versions.pnp !== undefined) return 'yarn';
  for (let folder = packageRoot; folder !== path().dirname(folder);) {
    folder = path().dirname(folder);
    if (exists(folder, '.modules.yaml')) return 'pnpm';
    if (exists(folder, '.yarn-state.yml')) return 'yarn';
    if (exists(folder, '.yarn-integrity')) return 'yarnClassic';
    if (exists(folder, '.package-lock.json')) break;
  }
  return 'npm';
}

/** `filename` is that of the library in dist/. */
export function howToRebuild(filename: string): string {
  const packageRoot = path().join(filename, '../..');
  // A tarball has no lock file.
  const isClone = exists(packageRoot, 'package-lock.json');
  const isLinked = isClone && !packageRoot.includes('/node_modules/');
  if (isLinked) return `Run \`npm ci\` in ${packageRoot}. ${TOOLS}`;
  return `${REBUILD[packageManager(packageRoot)]} ${TOOLS}`;
}

export const HOW_TO_BUNDLE = {
  missing:
    'Have the bundler copy .node files, or make both unlinkat and unlinkat/promises external. ' +
    'With esbuild, use `--external:unlinkat`, and with Rollup ' +
    "`external: ['unlinkat', 'unlinkat/promises']`.",
  notLoaded:
    'With esbuild, use `--loader:.node=copy`, and with webpack use node-loader for .node files.',
  esModule:
    "With esbuild, add `--banner:js=\"import { createRequire } from 'node:module'; " +
    'const require = createRequire(import.meta.url);"`.',
  singleExecutable:
    'Bundle with esbuild and `--loader:.node=copy --banner:js="require = ' +
    "require('node:module').createRequire(process.execPath);\"`, and ship the .node files beside " +
    'the executable.',
};
