// Usage: bundle.ts <folder>
// Builds what prepare.js then moves into dist/. The library is one file, since to find and compile
// twenty takes several times as long, and no file of it may be left to load later, when no
// descriptor may be free.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { dependencies, version } from '../../package.json';
import { fingerprint } from '../fingerprint';
import { packageRoot } from '../node-gyp';

process.chdir(packageRoot);

const [out] = process.argv.slice(2);

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.17',
  format: 'cjs',
  external: ['*.node', ...Object.keys(dependencies)],
  define: {
    VERSION: JSON.stringify(version),
    FINGERPRINT: JSON.stringify(fingerprint()),
  },
} satisfies BuildOptions;

async function exportsOf(entry: string): Promise<string[]> {
  const { metafile } = await build({
    ...common,
    entryPoints: [entry],
    format: 'esm',
    write: false,
    metafile: true,
  });
  return Object.values(metafile.outputs).flatMap((output) => output.exports);
}

/**
 * An entry point holds no code of the library. A tool that evaluates it by itself, as vitest does
 * for a linked package, then still gets the one copy that Node has loaded, with the same classes.
 * Node finds the names for `import` by reading the last line, which never runs.
 */
function entryPoint(exported: string, names: string[]): string {
  return `'use strict';
const library = process.platform === 'win32' ? require('./windows.js') : require('./unix.js');
module.exports = ${exported};
0 && (module.exports = { ${names.join(', ')} });
`;
}

/** Leaves a back end out of the bundle. lib/api/prepare.ts still imports its `backend`, unused. */
function without(backend: string): Plugin {
  return {
    name: 'without',
    setup({ onLoad }) {
      const filter = new RegExp(`lib.${backend}.index\\.ts$`);
      onLoad({ filter }, () => ({ contents: 'export let backend;' }));
    },
  };
}

/**
 * The exports are plain properties, which a test can spy on, and functions keep the names that they
 * are exported by. `default` is for `import lib from` in code that is compiled to CommonJS.
 */
function librarySource(names: string[], promised: string[]): string {
  const fields = (from: string, keys: string[]): string =>
    keys.map((key) => (key === 'promises' ? key : `${key}: ${from}.${key}`)).join(', ');
  return `
    import * as index from './lib/index';
    import * as promised from './lib/promises';
    function publish(names) {
      for (const value in names) {
        const item = names[value];
        if (typeof item === 'function' && item.name !== value) Object.defineProperty(item, 'name', { value });
      }
      return Object.defineProperties(names, { __esModule: { value: true }, default: { value: names } });
    }
    const promises = publish({ ${fields('promised', promised)} });
    module.exports = publish({ ${fields('index', names)} });`;
}

async function main(): Promise<void> {
  if (out === undefined) throw new Error('Run `npm run prepare`, which calls this script');
  const tsc = [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json'];
  execFileSync(process.execPath, [...tsc, '--outDir', out], { stdio: 'inherit' });
  const [names, promised] = [await exportsOf('lib/index.ts'), await exportsOf('lib/promises.ts')];

  const library = ({ isWindows }: { isWindows: boolean }): BuildOptions => ({
    ...common,
    stdin: { contents: librarySource(names, promised), resolveDir: '.' },
    define: { ...common.define, FOR_WINDOWS: String(isWindows) },
    plugins: [without(isWindows ? 'addon' : 'windows')],
  });
  const banner = { js: "'use strict';" };
  await build({ ...library({ isWindows: true }), outfile: `${out}/windows.js`, banner });
  await build({ ...library({ isWindows: false }), outfile: `${out}/unix.js`, banner });
  fs.writeFileSync(`${out}/index.js`, entryPoint('library', names));
  fs.writeFileSync(`${out}/promises.js`, entryPoint('library.promises', promised));

  // These two are users of the library, and share its one copy.
  const shared: Plugin = {
    name: 'shared',
    setup({ onResolve }) {
      onResolve({ filter: /^(\.\.?\/)+index$/ }, () => ({ path: './index.js', external: true }));
    },
  };
  const entryPoints = { cli: 'lib/cli/main.ts', register: 'lib/register.ts' };
  await build({ ...common, entryPoints, outdir: out, plugins: [shared] });
}

void main();
