#!/usr/bin/env node
// The entry point of the `unlinkat` command. It handles signals, and sets the exit status.
import { promises, type Root } from '../index';
import { UsageError, type Command } from './command';
import { HELP, readCommand } from './command-line';
import { describeTotals, Output, reasonOf } from './output';
import { runCommand } from './run';

// The package's version, which scripts/build/bundle.ts fills in.
declare const VERSION: string;

// The exit statuses that a shell reports for a program which SIGPIPE or these signals have ended.
const BROKEN_PIPE = 141;
const SIGNALS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

const controller = new AbortController();

const output: Output = new Output((error) => {
  if (controller.signal.aborted) return;
  controller.abort();
  if (error.code !== 'EPIPE') output.printError(`cannot print: ${error.message}`);
  process.exitCode = error.code === 'EPIPE' ? BROKEN_PIPE : 1;
});

let receivedSignal: keyof typeof SIGNALS | undefined;

/**
 * Aborts `controller` on a signal during `work`. Handlers run only when the event loop is free, so
 * the synchronous start of `work` has none. A second signal is not caught, and ends a hung call.
 */
function interruptible<Value>(work: Promise<Value>): Promise<Value> {
  function ignore(): void {
    for (const name of Object.keys(SIGNALS)) process.off(name, stop);
  }
  function stop(received: keyof typeof SIGNALS): void {
    ignore();
    receivedSignal = received;
    controller.abort();
  }
  for (const name of Object.keys(SIGNALS)) process.on(name, stop);
  return work.finally(ignore);
}

function openRoot(path: string): Promise<Root> {
  return promises.openRoot(path).catch((error: unknown) => {
    throw new Error(`cannot open '${path}': ${reasonOf(error as Error)}`);
  });
}

async function remove(command: Command): Promise<void> {
  const root = command.root === undefined ? undefined : await openRoot(command.root);
  try {
    await interruptible(runCommand(command, root, output, controller.signal));
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  }
  output.flush();
  if (output.hasFailed) process.exitCode ??= 1;
  if (receivedSignal === undefined) return;

  const removed = command.dryRun ? 'nothing' : describeTotals(output.totals);
  output.printError(`interrupted; ${removed} removed`);
  // The process ends by the signal itself, so that a shell's loop around the command stops too.
  process.exitCode = SIGNALS[receivedSignal];
  if (process.platform !== 'win32') process.kill(process.pid, receivedSignal);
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
