/// <reference lib="esnext.disposable" preserve="true" />

/** Gives an object the two methods that `using` and `await using` call. */
export function withDisposers<Fields>(
  fields: Fields,
  dispose: () => void,
  asyncDispose: () => Promise<void>,
) {
  const disposable = fields as Fields & Disposable & AsyncDisposable;
  disposable[Symbol.dispose] = dispose;
  disposable[Symbol.asyncDispose] = asyncDispose;
  return disposable;
}
