// Arguments that name nothing. Nothing is removed here.
import type { KeepEntry, KeepVerdict } from '../../index';
import { factsOf } from '../disk';
import { leadsOn, Selection, type Task } from '../selection';
import { Walk } from '../selection/walk';
import type { Argument } from '../usage';
import { UsageError } from '../usage-error';
import { History } from './history';
import { commonOptions, type Job } from './job';
import { emptyStart } from './start';

/** Finds out which of a search's arguments match anything. */
export async function markMatches(job: Job, task: Task): Promise<void> {
  const { root, selection, history, report, signal } = job;
  const walk = new Walk(selection, task);
  const missing = new Set(task.arguments.filter((argument) => !report.isFound(argument)));
  if (missing.size === 0) return;
  function keep(entry: KeepEntry): KeepVerdict {
    if (missing.size === 0) return true;
    // To list a directory refreshes its atime, so the history notes it first.
    const { matches, scope } = walk.judge(entry.path, history.asItWas(task, entry.path, entry));
    for (const argument of matches) missing.delete(argument);
    report.markFound(matches);
    return entry.isDirectory() && leadsOn(scope) ? 'self' : true;
  }
  // The task's own call will report what fails.
  await emptyStart(root, task.start, { ...commonOptions(job), keep, dryRun: true }).catch(() => {
    signal.throwIfAborted();
  });
}

async function wouldMatch(job: Job, text: string): Promise<boolean> {
  if (!/[*?[{(]/.test(text)) return false;
  const argument = { text, pattern: text, isVerbatim: false };
  const command = { ...job.command, arguments: [argument], keep: [] };
  try {
    const selection = new Selection(command);
    const trial = { ...job, command, selection, history: new History(command, []) };
    for (const task of selection.tasks) {
      if (task.isSearch) await markMatches(trial, task);
      else if (factsOf(task.path)) return true;
    }
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
  return job.report.isFound(argument);
}

async function hintOn(job: Job, { text, pattern, isVerbatim }: Argument): Promise<string> {
  if (isVerbatim) return '';
  if (/\p{Cc}$/u.test(text))
    return '; it ends in a control character, as in a script with CRLF line ends';
  const isQuotedGlob = pattern === undefined && (await wouldMatch(job, text));
  return isQuotedGlob ? '; add --glob to use it as a pattern' : '';
}

export async function reportMissing(job: Job, argument: Argument): Promise<void> {
  const { text, pattern } = argument;
  const hint = await hintOn(job, argument);
  const reason = pattern === undefined ? 'no such file or directory' : 'nothing matches';
  if (!job.command.force) job.report.fail(text, reason + hint);
  else if (hint) job.report.note(`nothing is named '${text}'${hint}`);
}
