// The wait for a lock, in every form and on both back ends. flock(2) has no timeout, so waiters poll.
// The async waiters of this thread for one path form a queue, of which only the head polls. The
// queue only orders the calls: the kernel alone says who has the lock.
import { onAbort } from './call/abort';
import type { LockFile } from './call/backend';
import { perform, type Operation, type Sequence } from './call/forms';
import type { CheckedLockOptions, Form } from './call/options';
import { aborted } from './errors/node';
import { backend } from './prepare';

const FIRST_POLL_MS = 0.25;
const POLL_MS = 10;
/** With waiters for very many paths, each polls less often, to leave the event loop free. */
const MAX_POLLS_PER_MS = 4;
/** A thread that has had a lock for this long leaves it free for a gap, for other processes. */
const LONGEST_RUN_MS = 100;
/** It is longer than a waiter's poll, which Windows rounds up to 16 ms. */
const GAP_MS = process.platform === 'win32' ? 40 : 14;
const LONGEST_TIMER_MS = 60_000;

/** The one monotonic clock that the fake timers of test runners leave alone. */
const now = (): number => process.uptime() * 1000;

interface Waiter {
  nextPoll: number;
  /** Ends the waiter's pause, if it is in one. */
  wake?: (() => void) | undefined;
  previous?: Waiter | undefined;
  next?: Waiter | undefined;
}

/** This thread's waiters and holders of one path. */
class LockQueue {
  private static readonly byKey = new Map<string, LockQueue>();
  private static pruneAtSize = 0;
  static withWaiters = 0;

  head: Waiter | undefined;
  private tail: Waiter | undefined;
  private holders = 0;
  /** When this thread took the lock after the last gap, and when it last released it. */
  private runStart = 0;
  private releasedAt = -Infinity;

  /** An unused queue has to outlive its last holder by a gap, so those are deleted in batches. */
  static of(key: string): LockQueue {
    const { byKey } = this;
    if (byKey.size >= this.pruneAtSize) {
      for (const [other, { head, holders, releasedAt }] of byKey) {
        if (!head && holders === 0 && now() - releasedAt > GAP_MS) byKey.delete(other);
      }
      this.pruneAtSize = 2 * byKey.size + 64;
    }
    const queue = byKey.get(key) ?? new LockQueue();
    byKey.set(key, queue);
    return queue;
  }

  join(waiter: Waiter): void {
    if (this.tail) [this.tail.next, waiter.previous] = [waiter, this.tail];
    else [this.head, LockQueue.withWaiters] = [waiter, LockQueue.withWaiters + 1];
    this.tail = waiter;
  }

  /** If the waiter was the head, the next one starts to poll after `delay`. */
  leave({ previous, next }: Waiter, delay: number): void {
    if (next) next.previous = previous;
    else this.tail = previous;
    if (previous) previous.next = next;
    else if ((this.head = next)) this.pollAt(now() + delay);
    else LockQueue.withWaiters--;
  }

  granted(): void {
    if (this.holders++ === 0 && now() - this.releasedAt >= GAP_MS) this.runStart = now();
  }

  released(): void {
    this.holders--;
    this.releasedAt = now();
    this.pollAt(0);
  }

  /** Until when this thread must leave the lock to others. */
  get gapEnd(): number {
    const isDue = this.holders === 0 && this.releasedAt - this.runStart >= LONGEST_RUN_MS;
    return isDue ? this.releasedAt + GAP_MS : 0;
  }

  private pollAt(time: number): void {
    if (this.head) this.head.nextPoll = time;
    this.head?.wake?.();
  }
}

function pause(waiter: Waiter, ms: number): Operation<unknown> {
  return {
    run() {
      // While this thread is blocked, it could never release a lock that an async call has just got.
      backend.revokeLocks();
      return Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    },
    start(done) {
      const wake = (waiter.wake = () => {
        waiter.wake = undefined;
        clearTimer?.();
        done(undefined);
      });
      const clearTimer =
        ms < Infinity ? backend.setTimer(wake, Math.min(ms, LONGEST_TIMER_MS)) : undefined;
    },
    finish: (outcome) => outcome,
  };
}

/** Waits for the lock, and returns its fd. `release` must be used to release it. */
export function* acquire(
  file: LockFile,
  options: CheckedLockOptions,
  form: Form,
): Sequence<number> {
  const { wait, signal, shared } = options;
  const deadline = now() + wait;
  const waiter: Waiter = { nextPoll: 0 };
  // A synchronous call cannot wait behind async ones, which need its thread to move on.
  const queue = form === 'async' && wait > 0 ? LockQueue.of(file.key) : undefined;
  queue?.join(waiter);
  const unsubscribe = signal && onAbort(signal, () => waiter.wake?.());
  let fd: number | undefined;
  try {
    for (let interval = FIRST_POLL_MS; fd === undefined && !signal?.aborted;) {
      const time = now();
      const isBehind = queue !== undefined && queue.head !== waiter;
      const due = isBehind ? Infinity : Math.max(waiter.nextPoll, LockQueue.of(file.key).gapEnd);
      if (time < Math.min(due, deadline)) {
        yield pause(waiter, Math.min(due, deadline) - time);
        continue;
      }
      waiter.nextPoll = Infinity; // A release during the attempt lowers it.
      fd = yield* perform(file.attempt(time >= deadline));
      waiter.nextPoll = Math.min(waiter.nextPoll, now() + interval);
      interval = Math.min(
        2 * interval,
        Math.max(POLL_MS, LockQueue.withWaiters / MAX_POLLS_PER_MS),
      );
    }
    if (fd !== undefined && !signal?.aborted) return fd;
    // The caller must not be called back from within abort().
    if (fd === undefined) yield pause({ nextPoll: 0 }, 0);
    fd = undefined;
    throw aborted(signal as AbortSignal);
  } finally {
    unsubscribe?.();
    if (fd === undefined) file.drop();
    else LockQueue.of(file.key).granted();
    // Behind a reader, the next waiter tries at once. Behind a writer, that would be futile.
    queue?.leave(waiter, fd === undefined || shared ? 0 : POLL_MS);
  }
}

/** Releases the lock, and has the next waiter of this thread try at once. */
export function release(file: LockFile): Operation {
  const operation = file.release();
  const noted = (outcome: unknown): unknown => (LockQueue.of(file.key).released(), outcome);
  return {
    run: () => noted(operation.run()),
    start(done) {
      operation.start((outcome) => {
        done(noted(outcome));
      });
    },
    finish: (outcome) => {
      operation.finish(outcome);
    },
  };
}
