// The wait for a lock, in every form and on both back ends. flock(2) has no timeout, so waiters poll.
// The async waiters of this thread for one path form a queue, of which only the head polls. The
// queue only orders the calls: the kernel alone says who has the lock.
import { onAbort } from '../call/abort';
import type { FileLock } from '../call/backend';
import { perform, sleepSync, type Done, type Operation, type Sequence } from '../call/forms';
import type { CheckedLockOptions, Form } from '../call/options';
import { aborted } from '../errors/node';
import { backend } from './prepare';

const FIRST_POLL_MS = 0.25;
const POLL_MS = 10;
/** With waiters for very many paths, each polls less often, to leave the event loop free. */
const MAX_POLLS_PER_MS = 4;
/** A thread that releases a lock after this long backs off, so that other processes get it. */
const BACK_OFF_AFTER_MS = 100;
/** The back-off is longer than a waiter's poll, which Windows rounds up to 16 ms. */
const BACK_OFF_MS = process.platform === 'win32' ? 40 : 14;
/** A waiter backs off only with this much of its wait left, or it might not get the lock back. */
const WAIT_FOR_BACK_OFF_MS = 3 * BACK_OFF_MS;
const LONGEST_TIMER_MS = 60_000;

const { now } = backend;

interface Waiter {
  deadline: number;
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
  /** Since when this thread has held the lock, not counting gaps that are shorter than a back-off. */
  private heldSince = 0;
  private releasedAt = -Infinity;
  /** A waiter that has been found to have no time for a back-off. It saves searching again. */
  private urgent: Waiter | undefined;

  /** An idle queue must survive one back-off, so idle queues are pruned lazily. */
  static of(key: string): LockQueue {
    const { byKey } = this;
    if (byKey.size >= this.pruneAtSize) {
      for (const [other, { head, holders, releasedAt }] of byKey) {
        if (!head && holders === 0 && now() - releasedAt > BACK_OFF_MS) byKey.delete(other);
      }
      this.pruneAtSize = 2 * byKey.size + 64;
    }
    const queue = byKey.get(key) ?? new LockQueue();
    byKey.set(key, queue);
    return queue;
  }

  join(waiter: Waiter): void {
    if (this.tail) this.tail.next = waiter;
    else LockQueue.withWaiters++;
    waiter.previous = this.tail;
    this.head ??= waiter;
    this.tail = waiter;
    // The head may be backing off, and must stop if this waiter has no time for that.
    if (this.isBackOffDue && this.isUrgent(waiter)) this.head.wake?.();
  }

  /** If the waiter was the head, the next one starts to poll after `delay`. */
  leave(waiter: Waiter, delay: number): void {
    const { previous, next } = waiter;
    if (this.urgent === waiter) this.urgent = undefined;
    if (next) next.previous = previous;
    else this.tail = previous;
    if (previous) previous.next = next;
    else this.head = next;
    if (!this.head) LockQueue.withWaiters--;
    else if (!previous) this.pollAt(now() + delay);
  }

  granted(): void {
    if (this.holders++ === 0 && now() - this.releasedAt >= BACK_OFF_MS) this.heldSince = now();
  }

  releasing(): void {
    this.holders--;
    this.releasedAt = now();
  }

  released(): void {
    this.releasedAt = now();
    this.pollAt(0);
  }

  /** Until when `next` must leave the lock to other threads. It is 0 if there is no back-off. */
  backOffEnd(next: Waiter): number {
    if (!this.isBackOffDue || this.isUrgent(next)) return 0;
    for (let waiter = this.head; waiter && !this.urgent; waiter = waiter.next) {
      if (this.isUrgent(waiter)) this.urgent = waiter;
    }
    return this.urgent ? 0 : this.releasedAt + BACK_OFF_MS;
  }

  private get isBackOffDue(): boolean {
    const wasHeldLong = this.releasedAt - this.heldSince >= BACK_OFF_AFTER_MS;
    return this.holders === 0 && wasHeldLong && now() < this.releasedAt + BACK_OFF_MS;
  }

  private isUrgent({ deadline }: Waiter): boolean {
    return deadline < this.releasedAt + WAIT_FOR_BACK_OFF_MS;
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
      backend.undoUndeliveredAcquires();
      return sleepSync(ms);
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
  file: FileLock,
  options: CheckedLockOptions,
  form: Form,
): Sequence<number> {
  const { wait, signal, shared } = options;
  const deadline = now() + wait;
  const waiter: Waiter = { deadline, nextPoll: 0 };
  // A synchronous call cannot wait behind async ones, which need its thread to move on.
  const queue = form === 'async' && wait > 0 ? LockQueue.of(file.key) : undefined;
  const unsubscribe = signal && onAbort(signal, () => waiter.wake?.());
  queue?.join(waiter);
  let fd: number | undefined;
  try {
    for (let interval = FIRST_POLL_MS; fd === undefined && !signal?.aborted;) {
      const time = now();
      const isBehind = queue !== undefined && queue.head !== waiter;
      const due = isBehind
        ? Infinity
        : Math.max(waiter.nextPoll, LockQueue.of(file.key).backOffEnd(waiter));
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
    if (fd === undefined) yield pause({ deadline, nextPoll: 0 }, 0);
    fd = undefined;
    throw aborted(signal as AbortSignal);
  } finally {
    unsubscribe?.();
    if (fd !== undefined) LockQueue.of(file.key).granted();
    // The next waiter tries at once, unless this one has got an exclusive lock.
    queue?.leave(waiter, fd === undefined || shared ? 0 : POLL_MS);
    if (fd === undefined) file.free();
  }
}

/**
 * Releases the lock, and has the next waiter of this thread try at once. `run` may follow `start`,
 * and then returns when the lock is free.
 */
export function release(file: FileLock): Operation {
  const operation = file.release();
  // This comes first, since a caller that does not await the release may be asking again already.
  LockQueue.of(file.key).releasing();
  // These are bound functions, since V8 recompiles a closure after its last instance is collected.
  return {
    run: runRelease.bind(undefined, file, operation),
    start: startRelease.bind(undefined, file, operation),
    finish: operation.finish.bind(operation),
  };
}

function runRelease(file: FileLock, operation: Operation): unknown {
  const outcome = operation.run();
  afterRelease(file);
  return outcome;
}

function startRelease(file: FileLock, operation: Operation, done: Done<unknown>): void {
  operation.start(endRelease.bind(undefined, file, done));
}

function endRelease(file: FileLock, done: Done<unknown>, outcome: unknown): void {
  afterRelease(file);
  done(outcome);
}

function afterRelease(file: FileLock): void {
  file.free();
  LockQueue.of(file.key).released();
}
