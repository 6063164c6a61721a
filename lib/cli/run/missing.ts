// Finds the arguments that name nothing, and reports them. Nothing is removed here.
import type { KeepEntry, KeepVerdict } from '../../index';
import { UsageError, type Argument } from '../command';
import { cachedLstat } from '../fs-cache';
import { canMatchBelow, Selection, type Task } from '../selection';
import { TaskMatcher } from '../selection/task-matcher';
import { commonOptions, markFound, type Run } from './context';
import { History } from './history';
import { search } from './remove';

/** Finds out by a dry run which globs of a search match anything, even in kept directories. */
export async function markMatches(run: Run, task: Task): Promise<void> {
  const matcher = new TaskMatcher(run.selection, task);
  const missing = new Set(task.arguments.filter((argument) => !run.found.has(argument)));
  if (missing.size === 0) return;
  function keep(entry: KeepEntry): KeepVerdict {
    if (missing.size === 0) return true;
    // Listing a directory refreshes its atime, so the history must save its stats first.
    const stats = run.history.originalStats(task, entry.path, entry);
    const { matches, state } = matcher.decide(entry.path, stats);
    for (const argument of matches) missing.delete(argument);
    markFound(run, matches);
    return entry.isDirectory() && canMatchBelow(state) ? 'self' : true;
  }
  // Failures are ignored here, since the task's real call reports them.
  await search(run, task, { ...commonOptions(run), keep, dryRun: true }).catch(() => {
    run.signal.throwIfAborted();
  });
}

/** Whether a missing path would have matched something with --glob. */
async function wouldMatch(run: Run, text: string): Promise<boolean> {
  if (!/[*?[{(]/.test(text)) return false;
  const argument = { text, pattern: text, isVerbatim: false };
  const command = { ...run.command, arguments: [argument], keep: [] };
  try {
    const selection = new Selection(command);
    const trial = { ...run, command, selection, history: new History(command, []) };
    for (const task of selection.tasks) {
      if (task.isSearch) await markMatches(trial, task);
      else if (cachedLstat(task.path)) return true;
    }
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
  return run.found.has(argument);
}

async function hintOn(run: Run, { text, pattern, isVerbatim }: Argument): Promise<string> {
  if (isVerbatim) return '';
  if (/\p{Cc}$/u.test(text))
    return '; it ends in a control character, as in a script with CRLF line ends';
  const isQuotedGlob = pattern === undefined && (await wouldMatch(run, text));
  return isQuotedGlob ? '; add --glob to use it as a pattern' : '';
}

export async function reportMissing(run: Run, argument: Argument): Promise<void> {
  const { text, pattern } = argument;
  const hint = await hintOn(run, argument);
  const reason = pattern === undefined ? 'no such file or directory' : 'nothing matches';
  if (!run.command.force) run.output.fail(text, reason + hint);
  else if (hint) run.output.warn(`nothing is named '${text}'${hint}`);
}
