// Reads the events that the addon sends during a removal, calls `keep`, `onRemove` and `onFailure`,
// and encodes the verdicts of `keep`. native/napi/rm_values.h is the other side.
import type { KeepVerdict } from '../base/types';
import {
  checkVerdict,
  isThenable,
  NUMBERS_PER_STATS,
  ReportedEntry,
  ReportedEntryWithStats,
} from '../call/entries';
import type { Listeners } from '../call/listeners';
import type { CheckedOptions } from '../call/options';

// native/core/walk/event_queue.h and options.h have the same numbers.
const [ENTERED, LEFT, ASKED, REMOVED, FAILED] = [0, 1, 2, 3, 4];
const [KEEP, REMOVE, KEEP_SELF] = [0, 1, 2];
const NUMBERS_PER_EVENT = 4;
/** As an entry's type, this means that the entry's stats follow. */
const WITH_STATS = -1;
const MAX_PENDING_VERDICTS = 32;

/** Some entries of one directory. The addon is answered once all of them have a verdict. */
interface Question {
  number: number;
  entries: ReportedEntry[];
  verdicts: number[];
  asked: number;
  answered: number;
}

/** The removal that the events come from. */
export interface EventSource {
  isOver(): boolean;
  /** `path` is from the starting point. */
  failed(status: number, syscall: string, path: string): void;
  /** Sends verdicts that `keep` gave as promises. A synchronous call has no such function. */
  reply: ((answers: Float64Array) => void) | undefined;
}

/** The addon's number for a verdict. */
export function verdictCode(verdict: KeepVerdict): number {
  return verdict === 'self' ? KEEP_SELF : verdict ? KEEP : REMOVE;
}

export class EventReader {
  /** By id, the paths of the directories that the removal is in. V8 joins them only when read. */
  private readonly paths = new Map<number, string>();
  private readonly questions: Question[] = [];
  private readonly answers: number[] = [];
  /** How many promises of `keep` are pending. */
  private promises = 0;

  constructor(
    private readonly keep: CheckedOptions['keep'],
    private readonly listeners: Listeners,
    private readonly source: EventSource,
  ) {}

  /** Returns the answers that are ready, or nothing if the call is to stop. */
  read(buffer: ArrayBuffer, joinedTexts: string): Float64Array | undefined {
    const numbers = new Float64Array(buffer);
    const texts = joinedTexts.split('\0');
    for (let at = 0, index = 0; at < numbers.length; index++) {
      at = this.readEvent(numbers, at, texts[index] as string);
    }
    return this.askKeep();
  }

  /** Returns the index of the next event's numbers. */
  private readEvent(numbers: Float64Array, at: number, text: string): number {
    const kind = numbers[at];
    const dirId = numbers[at + 1] as number;
    const number = numbers[at + 2] as number;
    const type = numbers[at + 3] as number;
    const end = at + NUMBERS_PER_EVENT;
    if (kind === ASKED || kind === REMOVED) {
      const path = this.pathOf(dirId, text);
      const entry =
        type === WITH_STATS
          ? new ReportedEntryWithStats(text, path, numbers, end)
          : new ReportedEntry(text, path, type);
      const last = this.questions.at(-1);
      if (kind === REMOVED) this.listeners.removed(entry);
      else if (last?.number === number) last.entries.push(entry);
      else this.questions.push({ number, entries: [entry], verdicts: [], asked: 0, answered: 0 });
    } else if (kind === ENTERED) {
      this.paths.set(number, this.pathOf(dirId, text));
    } else if (kind === LEFT) {
      this.paths.delete(dirId);
    } else if (kind === FAILED) {
      const space = text.indexOf(' ');
      this.source.failed(number, text.slice(0, space), text.slice(space + 1));
    }
    return type === WITH_STATS ? end + NUMBERS_PER_STATS : end;
  }

  private pathOf(dirId: number, name: string): string {
    const above = this.paths.get(dirId);
    if (above === undefined) return '.';
    return above === '.' ? name : above + ('/' + name);
  }

  private isStopped(): boolean {
    return this.listeners.stop !== undefined || this.source.isOver();
  }

  /** Calls `keep` for the waiting entries, and returns what `read` does. */
  private askKeep(): Float64Array | undefined {
    try {
      for (let question; (question = this.questions[0]);) {
        if (this.promises === MAX_PENDING_VERDICTS || this.isStopped()) break;
        const index = question.asked++;
        if (question.asked === question.entries.length) this.questions.shift();
        const verdict = this.keep?.(question.entries[index] as ReportedEntryWithStats);
        if (this.source.reply && isThenable(verdict)) {
          void this.awaitVerdict(question, index, verdict);
        } else this.recordVerdict(question, index, verdict);
      }
    } catch (error) {
      this.listeners.stopWith(error);
    }
    return this.isStopped() ? undefined : new Float64Array(this.answers.splice(0));
  }

  private async awaitVerdict(question: Question, index: number, promise: PromiseLike<unknown>) {
    this.promises++;
    try {
      this.recordVerdict(question, index, await promise);
    } catch (error) {
      this.listeners.stopWith(error);
    }
    this.promises--;
    const answers = this.askKeep();
    if (answers?.length) this.source.reply?.(answers);
  }

  private recordVerdict(question: Question, index: number, value: unknown): void {
    const { number, entries, verdicts } = question;
    verdicts[index] = verdictCode(checkVerdict(value));
    if (++question.answered === entries.length) {
      this.answers.push(number, entries.length, ...verdicts);
    }
  }
}
