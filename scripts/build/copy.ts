import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { packageRoot } from '../node-gyp';

/**
 * Calls `action` with a temporary copy of what node-gyp needs, so that a build with other flags
 * leaves build/ alone.
 */
export async function inBuildCopy<T>(action: (copy: string) => T | Promise<T>): Promise<T> {
  const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'unlinkat-build-'));
  try {
    for (const name of ['binding.gyp', 'package.json', 'native', 'scripts']) {
      fs.cpSync(path.join(packageRoot, name), path.join(copy, name), { recursive: true });
    }
    fs.symlinkSync(path.join(packageRoot, 'node_modules'), path.join(copy, 'node_modules'));
    return await action(copy);
  } finally {
    fs.rmSync(copy, { recursive: true });
  }
}
