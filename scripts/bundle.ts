// Builds dist/. The library is one file, since to find and compile twenty takes several times as
// long, and no file of it may be left to load later, when no descriptor may be free.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { dependencies, version } from '../package.json';
import { packageRoot } from './node-gyp';

process.chdir(packageRoot);

const fingerprint = execFileSync(process.execPath, ['scripts/fingerprint.js'], {
  encoding: 'utf8',
});

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.17',
  format: 'cjs',
  external: ['*.node', ...Object.keys(dependencies)],
  define: {
    VERSION: JSON.stringify(version),
    FINGERPRINT: JSON.stringify(fingerprint.trim()),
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

/** Node finds the names for `import` by reading this dead code. */
const announce = (names: string[]): string => `0 && (module.exports = { ${names.join(', ')} });`;

function without(backend: string): Plugin {
  return {
    name: 'without',
    setup({ onLoad }) {
      const filter = new RegExp(`${backend}.backend\\.ts$`);
      onLoad({ filter }, () => ({ contents: `export const ${backend}Backend = undefined;` }));
    },
  };
}

/**
 * The exports are plain properties, which a test can spy on, and functions keep the names that they
 * are exported by. `default` is for `import lib from` in code that is compiled to CommonJS.
 */
function entryOf(names: string[], promised: string[]): string {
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
  fs.rmSync('dist', { recursive: true, force: true });
  const tsc = [require.resolve('typescript/bin/tsc'), '-p', 'tsconfig.build.json'];
  execFileSync(process.execPath, tsc, { stdio: 'inherit' });
  const [names, promised] = [await exportsOf('lib/index.ts'), await exportsOf('lib/promises.ts')];

  const library = (isWindows: boolean): BuildOptions => ({
    ...common,
    stdin: { contents: entryOf(names, promised), resolveDir: '.' },
    define: { ...common.define, FOR_WINDOWS: String(isWindows) },
    plugins: [without(isWindows ? 'addon' : 'windows')],
  });
  await build({ ...library(true), outfile: 'dist/windows.js', banner: { js: "'use strict';" } });
  await build({
    ...library(false),
    outfile: 'dist/index.js',
    banner: {
      js: `'use strict';\nif (process.platform === 'win32') module.exports = require('./windows.js');\nelse {`,
    },
    footer: { js: `}\n${announce(names)}` },
  });
  fs.writeFileSync(
    'dist/promises.js',
    `const { promises } = require('./index.js');\nmodule.exports = promises;\n${announce(promised)}\n`,
  );

  // These two are users of the library, and share its one copy.
  const shared: Plugin = {
    name: 'shared',
    setup({ onResolve }) {
      onResolve({ filter: /^(\.\.?\/)+index$/ }, () => ({ path: './index.js', external: true }));
    },
  };
  const entryPoints = { cli: 'lib/cli/main.ts', register: 'lib/register.ts' };
  await build({ ...common, entryPoints, outdir: 'dist', plugins: [shared] });
}

void main();
