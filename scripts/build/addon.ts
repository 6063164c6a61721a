// Brings build/ up to date, compiling only what has changed.
import { buildAddon, packageRoot } from '../node-gyp';

buildAddon(packageRoot, { MAKEFLAGS: '--silent' });
