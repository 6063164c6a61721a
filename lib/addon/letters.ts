// Reads the letters of a removal, calls `keep`, `onRemove` and `onFailure`, and answers with the
// verdicts. native/letters.cc is the other side.
import { checkVerdict, Entry, EntryToJudge } from '../call/entries';
import type { CheckedOptions } from '../call/rm-options';

const [ENTERED, LEFT, ASKED, REMOVED, FAILED] = [0, 1, 2, 3, 4];
const [KEEP, REMOVE, KEEP_SELF] = [0, 1, 2];
const NUMBERS_PER_LETTER = 7;
const MOST_PROMISES = 32;

interface Question {
  number: number;
  entries: EntryToJudge[];
  verdicts: number[];
  asked: number;
  answered: number;
}

/** The call that the letters come from. */
export interface Sender {
  isStopped(): boolean;
  halt(reason: unknown): void;
  /** `path` is from the starting point. */
  failed(status: number, syscall: string, path: string): void;
  /** For verdicts that were promised. A synchronous call takes none. */
  reply: ((answers: Float64Array) => void) | undefined;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

export class Letters {
  /** Of the folders that the removal is in. Strings are joined only when they are read. */
  private readonly paths = new Map<number, string>();
  private readonly questions: Question[] = [];
  private readonly answers: number[] = [];
  private promises = 0;
  private onRemove: CheckedOptions['onRemove'];

  constructor(
    private readonly options: CheckedOptions,
    private readonly sender: Sender,
  ) {
    this.onRemove = options.onRemove;
  }

  /** Returns the answers that are ready, or nothing if the call is to stop. */
  read(buffer: ArrayBuffer, joinedTexts: string): Float64Array | undefined {
    const numbers = new Float64Array(buffer);
    const texts = joinedTexts.split('/');
    for (let at = 0; at < numbers.length; at += NUMBERS_PER_LETTER) {
      this.open(numbers, at, texts[at / NUMBERS_PER_LETTER] ?? '');
    }
    return this.judge();
  }

  private open(numbers: Float64Array, at: number, text: string): void {
    const field = (index: number): number => numbers[at + index] ?? 0;
    const kind = field(0);
    const folder = field(1);
    const number = field(2);
    if (kind === ENTERED) {
      this.paths.set(number, this.pathOf(folder, text));
    } else if (kind === LEFT) {
      this.paths.delete(folder);
    } else if (kind === ASKED) {
      const path = this.pathOf(folder, text);
      const entry = new EntryToJudge(text, path, field(3), field(4), field(5), field(6));
      const last = this.questions.at(-1);
      if (last?.number === number) last.entries.push(entry);
      else this.questions.push({ number, entries: [entry], verdicts: [], asked: 0, answered: 0 });
    } else if (kind === REMOVED) {
      this.tell(new Entry(text, this.pathOf(folder, text), field(3)));
    } else if (kind === FAILED) {
      const space = text.indexOf(' ');
      this.sender.failed(number, text.slice(0, space), this.pathOf(folder, text.slice(space + 1)));
    }
  }

  private pathOf(folder: number, name: string): string {
    const above = this.paths.get(folder);
    if (above === undefined || name === '') return above ?? '.';
    return above === '.' ? name : above + ('/' + name);
  }

  private tell(entry: Entry): void {
    try {
      this.onRemove?.call(undefined, entry);
    } catch (error) {
      this.onRemove = undefined;
      this.sender.halt(error);
    }
  }

  private judge(): Float64Array | undefined {
    try {
      for (let question; (question = this.questions[0]);) {
        if (this.promises === MOST_PROMISES || this.sender.isStopped()) break;
        const index = question.asked++;
        if (question.asked === question.entries.length) this.questions.shift();
        const verdict = this.options.keep?.(question.entries[index] as EntryToJudge);
        if (this.sender.reply && isThenable(verdict)) void this.await(question, index, verdict);
        else this.record(question, index, verdict);
      }
    } catch (error) {
      this.sender.halt(error);
    }
    return this.sender.isStopped() ? undefined : new Float64Array(this.answers.splice(0));
  }

  private async await(question: Question, index: number, promise: PromiseLike<unknown>) {
    this.promises++;
    try {
      this.record(question, index, await promise);
    } catch (error) {
      this.sender.halt(error);
    }
    this.promises--;
    const answers = this.judge();
    if (answers?.length) this.sender.reply?.(answers);
  }

  private record(question: Question, index: number, value: unknown): void {
    const { number, entries, verdicts } = question;
    const verdict = checkVerdict(value);
    verdicts[index] = verdict === 'self' ? KEEP_SELF : verdict ? KEEP : REMOVE;
    if (++question.answered === entries.length)
      this.answers.push(number, entries.length, ...verdicts);
  }
}
