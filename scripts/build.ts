// Brings build/ up to date, compiling only what has changed.
import { nodeGyp } from './node-gyp';

process.env.MAKEFLAGS = '--silent';
nodeGyp('configure', 'build');
