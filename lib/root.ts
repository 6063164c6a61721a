/// <reference lib="esnext.disposable" preserve="true" />
import { checkDescriptor, checkFlags, checkRootPath } from './arguments';
import { binding, type Path, type RootHandle } from './binding';
import { AT_REMOVEDIR, AT_RESOLVE_BENEATH, FD_NONE } from './constants';
import { InFlight } from './in-flight';
import { illegalConstructor } from './node-errors';
import { refused } from './refused';
import { runAsPromise, runSync, type Operation } from './operation';
import { refusalInRoot } from './permission';
import { Rm } from './rm';
import { checkRmOptions } from './rm-options';
import { codeError } from './system-error';
import type { Descriptor, RmOptions, RmSyncOptions, RootPath } from './types';
import { Unlink } from './unlink';

/** Tells `Root.from`'s call of the constructor from anyone else's. */
const OPENED = Symbol('opened');

/**
 * An open directory. Its methods remove entries beneath it and nowhere else: a path that leads
 * outside, by `..`, by a symlink or by being absolute, fails with `ENOTCAPABLE`. It follows the
 * directory if that is renamed. Get one from `openRoot`.
 */
export class Root {
  readonly #handle: RootHandle;
  readonly #judgedPath: Buffer | undefined;
  #isClosed = false;
  readonly #inFlight = new InFlight();

  /** @internal */
  static from(handle: RootHandle, judgedPath: Buffer | undefined): Root {
    return new Root(OPENED, handle, judgedPath);
  }

  private constructor(key: symbol, handle: RootHandle, judgedPath: Buffer | undefined) {
    if (key !== OPENED) throw illegalConstructor();
    this.#handle = handle;
    this.#judgedPath = judgedPath;
  }

  /** Removes a file or a symlink. A symlink's target is never touched. */
  unlink(path: RootPath): Promise<void> {
    return runAsPromise(() => this.#unlink('unlink', path, FD_NONE, 0), this.#inFlight);
  }

  /** Removes a file or a symlink. A symlink's target is never touched. */
  unlinkSync(path: RootPath): void {
    runSync(this.#unlink('unlink', path, FD_NONE, 0));
  }

  /** Removes an empty directory. */
  rmdir(path: RootPath): Promise<void> {
    return runAsPromise(() => this.#unlink('rmdir', path, FD_NONE, AT_REMOVEDIR), this.#inFlight);
  }

  /** Removes an empty directory. */
  rmdirSync(path: RootPath): void {
    runSync(this.#unlink('rmdir', path, FD_NONE, AT_REMOVEDIR));
  }

  /**
   * Removes `path` if it still names the open file `fd`, and otherwise rejects with `EDEADLK`.
   * A directory needs `AT_REMOVEDIR`. Keep `fd` open until the promise settles.
   */
  funlink(path: RootPath, fd: Descriptor, flags?: number): Promise<void> {
    return runAsPromise(() => this.#unlink('funlinkat', path, fd, flags), this.#inFlight);
  }

  /**
   * Removes `path` if it still names the open file `fd`, and otherwise throws `EDEADLK`.
   * A directory needs `AT_REMOVEDIR`.
   */
  funlinkSync(path: RootPath, fd: Descriptor, flags?: number): void {
    runSync(this.#unlink('funlinkat', path, fd, flags));
  }

  /** Removes a file or, with `recursive`, a whole tree. Never the root itself. */
  rm(path: RootPath, options?: RmOptions): Promise<void> {
    return runAsPromise(() => this.#rm(path, options, 'async'), this.#inFlight);
  }

  /** Removes a file or, with `recursive`, a whole tree. Never the root itself. */
  rmSync(path: RootPath, options?: RmSyncOptions): void {
    runSync(this.#rm(path, options, 'sync'));
  }

  /**
   * Refuses new calls with `EBADF`, and resolves when those in flight have finished and the
   * descriptor is closed. Closing again does no harm.
   */
  async close(): Promise<void> {
    this.closeSync();
    await this.#inFlight.none();
  }

  /** Refuses new calls with `EBADF`. Calls in flight go on, and the last closes the descriptor. */
  closeSync(): void {
    this.#isClosed = true;
    binding.closeRoot(this.#handle);
  }

  /** The same as `closeSync`, for `using`. */
  [Symbol.dispose](): void {
    this.closeSync();
  }

  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #unlink(syscall: string, path: unknown, fd: unknown, flags: unknown): Operation<unknown> {
    const checkedPath = checkRootPath(path);
    const file = checkDescriptor(fd, 'fd');
    const confined = checkFlags(flags) | AT_RESOLVE_BENEATH;
    const refusal = this.#refusal(syscall, checkedPath);
    if (refusal) return refused(refusal);
    return new Unlink(syscall, this.#handle, checkedPath, file, confined, fd);
  }

  #rm(path: unknown, options: unknown, form: 'sync' | 'async'): Rm {
    const checkedPath = checkRootPath(path);
    const checked = checkRmOptions(options, form);
    const origin = this.#refusal('rm', checkedPath) ?? this.#handle;
    return new Rm(origin, checkedPath, AT_RESOLVE_BENEATH, checked);
  }

  #refusal(syscall: string, path: Path): Error | undefined {
    if (this.#isClosed) return codeError('EBADF', syscall, path);
    return refusalInRoot(this.#judgedPath, path);
  }
}
