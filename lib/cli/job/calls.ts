// One task is one call of `rm` or `emptyDir`, whose `keep` asks the selection.
import { posix } from 'node:path';
import { promises as api } from '../../index';
import type { KeepEntry, KeepVerdict, RmEntry, RmOptions } from '../../index';
import { factsOf, SOME_DIRECTORY } from '../disk';
import { adviceOnEmptying, NEEDS_RECURSIVE, reasonOf, type Failure } from '../output';
import type { Task } from '../selection';
import { Walk } from '../selection/walk';
import { isGarbled } from '../usage';
import { commonOptions, tellRemoval, under, type Job } from './job';
import { emptyStart } from './start';

const VERDICTS = { goes: false, stays: true, 'look inside': 'self' } as const;
const PROBLEMS = {
  'is a directory': NEEDS_RECURSIVE,
  'is no directory': 'not a directory',
};

export async function carryOut(job: Job, task: Task): Promise<void> {
  const { history, report } = job;
  const { start, shield, isSearch } = task;
  if (typeof shield === 'string') {
    report.note(`'${start || '.'}' is left alone, since it is in '${shield}', which --keep names`);
  }
  if (isGarbled(start)) {
    report.markFound(task.arguments);
    report.fail(start, 'the name is not UTF-8; --glob can match it');
  } else if (!shield && !history.isCutOff(task)) {
    await (isSearch ? search(job, task) : remove(job, task));
  }
}

async function remove(job: Job, task: Task): Promise<void> {
  const { root = api, selection, history, report } = job;
  const { empty, recursive, directories, force } = job.command;
  const { start } = task;
  const { problem, answer } = new Walk(selection, task).judge('.', SOME_DIRECTORY);
  const isKeptDirectory = answer === 'stays' && !problem && factsOf(task.path)?.isDirectory();
  // Whoever wrote `--empty --keep '.*' .cache` was thinking of the entries in the directory.
  if (isKeptDirectory && (empty || selection.tasks.length === 1) && !selection.isSpelledOut(task)) {
    report.note(`'${start}' is left alone, since a wildcard of --keep matches it`);
  }
  if (isKeptDirectory || history.hasGone(task, '.')) return;

  function onFailure(error: Failure): void {
    const { code, syscall, path = start } = error;
    // As for rm, nothing is at `file/x`. But `link/` is a refusal, which must be seen.
    const isBelowFile = force && code === 'ENOTDIR' && syscall === 'lstat' && !/[\\/]$/.test(start);
    if (code === 'ENOENT' || isBelowFile) return;
    report.markFound(task.arguments);
    const isLink = factsOf(task.path.replace(/\/+$/, ''))?.isSymbolicLink();
    const advice = empty && path === start ? adviceOnEmptying(start, error, isLink) : undefined;
    report.fail(path, advice ?? reasonOf(error));
  }
  await watch(job, task, onFailure, (options) =>
    empty
      ? root.emptyDir(start, options)
      : root.rm(start, { ...options, recursive: recursive || directories }),
  );
}

/** Below its start, a glob is the `keep` of an emptying. */
async function search(job: Job, task: Task): Promise<void> {
  const { root, selection, report } = job;
  const walk = new Walk(selection, task);
  function onFailure(error: Failure): void {
    const { code = '', syscall, path = '.' } = error;
    if (code === 'ENOENT' || (code === 'ENOTDIR' && !root)) return;
    const isNamed = path !== '.' && walk.judge(path, SOME_DIRECTORY).isNamed;
    if (!isNamed && syscall !== 'rm' && ['EACCES', 'EPERM', 'EBUSY'].includes(code)) {
      const directory = under(task, syscall === 'lstat' ? posix.dirname(path) : path);
      const reason = code === 'EBUSY' ? 'it is a mount' : reasonOf(error);
      report.note(`cannot search '${directory}': ${reason}`);
    } else {
      report.markFound(task.arguments);
      report.fail(under(task, path), reasonOf(error));
    }
  }
  await watch(job, task, onFailure, (options) => emptyStart(root, task.start, options));
}

/** Makes a task's call, with the options that all share. Each failure reaches `onFailure` once. */
async function watch(
  job: Job,
  task: Task,
  onFailure: (error: Failure) => void,
  call: (options: RmOptions) => Promise<void>,
): Promise<void> {
  const { selection, history, report, signal } = job;
  const { dryRun, verbose, makeWritable, skipLocked, maxRetries, directories } = job.command;
  const walk = new Walk(selection, task);
  /**
   * The directories that -d is to remove, until they have gone, and whether each holds anything.
   */
  const expected = new Map<string, boolean>();

  function keep(entry: KeepEntry): KeepVerdict {
    const { path } = entry;
    if (history.hasGone(task, path)) return false;
    const { answer, matches, problem, scope } = walk.judge(
      path,
      history.asItWas(task, path, entry),
      entry.name,
    );
    if (matches.length > 0) report.markFound(matches);
    if (problem) report.fail(under(task, path), PROBLEMS[problem]);
    if (answer === 'goes' && entry.isDirectory() && !scope.isNamed) expected.set(path, false);
    if (expected.size > 0 && path !== '.' && expected.has(posix.dirname(path))) {
      expected.set(posix.dirname(path), true);
    }
    return VERDICTS[answer];
  }
  function onRemove({ path }: RmEntry): void {
    expected.delete(path);
    tellRemoval(job, task, path);
  }

  let first: Failure | undefined;
  await call({
    ...{ ...commonOptions(job), makeWritable, skipLocked, maxRetries },
    keep: task.isSearch || selection.spares || history.matters ? keep : undefined,
    onRemove: dryRun || verbose || directories ? onRemove : undefined,
    onFailure(error) {
      first ??= error;
      onFailure(error);
    },
    onProgress: report.progressOfCall(),
  }).catch((error: unknown) => {
    signal.throwIfAborted();
    if (error !== first) onFailure(error as Failure);
  });
  if (first && !task.isSearch) return;
  for (const [path, holdsSome] of expected) {
    if (holdsSome) report.fail(under(task, path), 'directory not empty');
  }
}
