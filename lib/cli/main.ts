#!/usr/bin/env node
// The `unlinkat` command.
import { promises } from '../index';
import { runCommand } from './run';
import { describeTotals, Output, reasonOf } from './output';
import { Report } from './report';
import { HELP, readCommand, type Command } from './command-line';
import { UsageError } from './usage-error';

// From scripts/bundle.ts.
declare const VERSION: string;

/** As a shell reports a program that SIGPIPE has ended. */
const BROKEN_PIPE = 141;

const SIGNALS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

const controller = new AbortController();

const output: Output = new Output((error) => {
  if (controller.signal.aborted) return;
  controller.abort();
  if (error.code !== 'EPIPE') output.printError(`cannot print: ${error.message}`);
  process.exitCode = error.code === 'EPIPE' ? BROKEN_PIPE : 1;
});

let signal: keyof typeof SIGNALS | undefined;

/**
 * Signals are caught only while the event loop is free to see them, and only once, so that Ctrl-C
 * can end a call that hangs.
 */
function interruptible<Value>(work: Promise<Value>): Promise<Value> {
  function ignore(): void {
    for (const name of Object.keys(SIGNALS)) process.off(name, stop);
  }
  function stop(received: keyof typeof SIGNALS): void {
    ignore();
    signal = received;
    controller.abort();
  }
  for (const name of Object.keys(SIGNALS)) process.on(name, stop);
  return work.finally(ignore);
}

async function remove(command: Command): Promise<void> {
  const root =
    command.root === undefined
      ? undefined
      : await promises.openRoot(command.root).catch((error: unknown) => {
          throw new Error(`cannot open '${command.root ?? ''}': ${reasonOf(error as Error)}`);
        });
  const report = new Report(output, command.dryRun);
  try {
    await interruptible(runCommand(command, root, report, controller.signal));
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  }
  output.flush();
  if (report.hasFailed) process.exitCode ??= 1;
  if (signal === undefined) return;

  output.printError(
    `interrupted; ${command.dryRun ? 'nothing' : describeTotals(report.totals)} removed`,
  );
  // By the signal itself, so that a shell's loop stops too.
  process.exitCode = SIGNALS[signal];
  if (process.platform !== 'win32') process.kill(process.pid, signal);
}

async function main(): Promise<void> {
  const command = readCommand(process.argv.slice(2));
  if (command === 'help') output.toStdout(`${HELP}\n`);
  else if (command === 'version') output.print(VERSION);
  else await remove(command);
}

main().catch((error: unknown) => {
  const isUsage = error instanceof UsageError;
  output.printError((error as Error).message + (isUsage ? " (see 'unlinkat --help')" : ''));
  process.exitCode = isUsage ? 2 : 1;
});
