import { getSystemErrorMap } from 'node:util';
import type { Path } from '../binding';
import { UnlinkError } from '../errors';
import { classOf, errorOfKind } from '../system-error';

/** The error that libuv would give under this name. */
export function named(code: string, syscall: string, path: Path, text?: string): UnlinkError {
  const [errno = 0, [, libuvText] = ['', '']] =
    [...getSystemErrorMap()].find(([, [name]]) => name === code) ?? [];
  return errorOfKind({ errno, code, text: text ?? libuvText }, syscall, path);
}

export function unsupported(syscall: string, path: Path): UnlinkError {
  return named('ENOSYS', syscall, path, 'only unlink and rm are supported on Windows');
}

/** A system error of `node:fs` gets its class. Anything else is passed on. */
export function fromFs(thrown: unknown): unknown {
  const { code, errno, message, syscall, path } = Object(thrown) as NodeJS.ErrnoException;
  if (typeof code !== 'string' || code.startsWith('ERR_') || syscall === undefined) return thrown;
  if (thrown instanceof UnlinkError) return thrown;
  return Object.assign(new (classOf(code))(message), { errno, code, syscall, path });
}
