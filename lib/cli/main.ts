#!/usr/bin/env node
// The `unlinkat` command.
import { promises } from '../index';
import { Job, reasonOf } from './job';
import { describeTotals, Output } from './output';
import { HELP, readCommand, UsageError, type Command } from './usage';

// From scripts/bundle.ts.
declare const VERSION: string;

/** As a shell reports a program that SIGPIPE has ended. */
const BROKEN_PIPE = 141;

const stopping = new AbortController();

const output: Output = new Output((error) => {
  if (stopping.signal.aborted) return;
  stopping.abort();
  if (error.code !== 'EPIPE') output.complain(`cannot print: ${error.message}`);
  process.exitCode = error.code === 'EPIPE' ? BROKEN_PIPE : 1;
});

async function remove(command: Command): Promise<void> {
  const root =
    command.root === undefined
      ? undefined
      : await promises.openRoot(command.root).catch((error: unknown) => {
          throw new Error(`cannot open '${command.root ?? ''}': ${reasonOf(error as Error)}`);
        });
  const job = new Job(command, root, output, stopping.signal);
  // Only once, so that a second Ctrl-C ends a call that hangs.
  process.once('SIGINT', () => {
    stopping.abort('SIGINT');
  });
  await job.run().catch((error: unknown) => {
    if (!stopping.signal.aborted) throw error;
  });
  output.flush();
  if (job.hasFailed) process.exitCode ??= 1;
  if (stopping.signal.reason !== 'SIGINT') return;

  output.complain(
    `interrupted; ${command.dryRun ? 'nothing' : describeTotals(job.totals)} removed`,
  );
  // By the signal itself, so that a shell's loop stops too.
  process.exitCode = 130;
  process.kill(process.pid, 'SIGINT');
}

async function main(): Promise<void> {
  const command = readCommand(process.argv.slice(2));
  if (command.help) output.toStdout(`${HELP}\n`);
  else if (command.version) output.print(VERSION);
  else await remove(command);
}

main().catch((error: unknown) => {
  const isUsage = error instanceof UsageError;
  output.complain((error as Error).message + (isUsage ? " (see 'unlinkat --help')" : ''));
  process.exitCode = isUsage ? 2 : 1;
});
