// Checks the GitHub Actions workflows with actionlint. Needs Go.
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../node-gyp';
import { run, tools } from '../toolchain';

const folder = path.join(packageRoot, '.github', 'workflows');
run(
  tools.actionlint(),
  fs.readdirSync(folder).map((name) => path.join(folder, name)),
);
