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

function selectionOf(run: Run, globs: Argument[]): Selection {
  return new Selection({ ...run.command, arguments: globs, keep: [] });
}

function isValidGlob(run: Run, glob: Argument): boolean {
  try {
    selectionOf(run, [glob]);
    return true;
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
}

/** The missing paths that would have matched something with --glob. They share one search. */
async function matchingAsGlobs(run: Run, missing: Argument[]): Promise<Set<string>> {
  const globs = missing
    .filter(({ text, pattern, isVerbatim }) => !pattern && !isVerbatim && /[*?[{(]/.test(text))
    .map(({ text }) => ({ text, pattern: text, isVerbatim: false }))
    .filter((glob) => isValidGlob(run, glob));
  const selection = selectionOf(run, globs);
  const history = new History(run.command, []);
  const trial: Run = { ...run, selection, history, found: new Set() };
  for (const task of selection.tasks) {
    if (task.isSearch) await markMatches(trial, task);
    else if (cachedLstat(task.path)) markFound(trial, task.arguments);
  }
  return new Set([...trial.found].map(({ text }) => text));
}

function hintOn({ text, pattern, isVerbatim }: Argument, matching: Set<string>): string {
  if (isVerbatim) return '';
  if (/\p{Cc}$/u.test(text)) {
    return '; it ends in a control character, as in a script with CRLF line ends';
  }
  return pattern === undefined && matching.has(text) ? '; add --glob to use it as a pattern' : '';
}

export async function reportMissing(run: Run, missing: Argument[]): Promise<void> {
  if (missing.length === 0) return;
  const matching = await matchingAsGlobs(run, missing);
  for (const argument of missing) {
    const { text, pattern } = argument;
    const hint = hintOn(argument, matching);
    const reason = pattern === undefined ? 'no such file or directory' : 'nothing matches';
    if (!run.command.force) run.output.fail(text, reason + hint);
    else if (hint) run.output.warn(`nothing is named '${text}'${hint}`);
  }
}
