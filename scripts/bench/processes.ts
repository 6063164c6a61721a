// The contenders that are processes.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { median, type Contender, type Sample } from './measure';

/** Returns a maker of contenders, by their number of threads. */
export function cLoop(scratch: string): (threads: number) => Contender {
  const program = path.join(scratch, 'unlink-loop');
  execFileSync('cc', ['-O2', '-pthread', path.join(__dirname, 'unlink-loop.c'), '-o', program]);
  return (threads) => (paths, directory) => ({
    ms: Number(execFileSync(program, [directory, `${paths.length}`, `${threads}`])),
  });
}

// To load extra certificates would double Node's start-up.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** With its start-up. */
export function wholeProcess(command: string, ...flags: string[]): (paths: string[]) => Sample {
  return (paths) => {
    const start = performance.now();
    execFileSync(command, [...flags, ...paths], { stdio: 'ignore', env });
    return { ms: performance.now() - start };
  };
}

/**
 * Less its start-up, the time to remove an empty directory. A missing command gives no contender.
 * `name` is the command and its flags, which come before the paths unless `argumentsFor` is given.
 */
export function remover(
  scratch: string,
  name: string,
  argumentsFor = (paths: string[]): string[] => [...name.split(' ').slice(1), ...paths],
): Record<string, Contender> {
  const [command = name] = name.split(' ');
  if (spawnSync(command, ['--help']).error) {
    console.error(`${command} is not on the PATH, so it is left out`);
    return {};
  }
  const run = (paths: string[]): Sample => wholeProcess(command)(argumentsFor(paths));
  // Measured beside each run, because spawning slows as this process grows.
  const startUp = (): number =>
    median(Array.from({ length: 5 }, () => run([fs.mkdtempSync(`${scratch}/empty`)]).ms));
  return { [name]: (paths) => ({ ms: run(paths).ms - startUp() }) };
}

/** Times `statement` in a new Node, where `paths` is the input, and notes its peak memory. */
export function inNewNode(statement: string, prelude = ''): Contender {
  const source = `(async (paths) => {
    ${prelude};
    const start = process.hrtime.bigint();
    ${statement};
    const ms = Number(process.hrtime.bigint() - start) / 1e6;
    console.log(JSON.stringify({ ms, megabytes: process.resourceUsage().maxRSS / 1024 }));
  })(process.argv.slice(1))`;
  // Through a shell that forks, or the child's peak would start at this process's.
  const shell = ['-c', '"$@"; exit $?', 'sh', process.execPath, '-e', source];
  return (paths) => {
    const output = execFileSync('sh', [...shell, ...paths], { cwd: __dirname, encoding: 'utf8' });
    return JSON.parse(output) as Sample;
  };
}
