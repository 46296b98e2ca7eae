import { DbError } from '@rowkit/core';

/** Passes on what `source` gives, and fails as soon as `signal` is aborted, even if it is silent. */
export async function* untilAborted<T>(
  source: AsyncIterable<T> | Iterable<T>,
  signal: AbortSignal | undefined,
): AsyncGenerator<T> {
  if (!signal) return yield* source;
  const items = untilAborted(source, undefined);
  let interrupt = (): void => {};
  const onAbort = (): void => interrupt();
  signal.addEventListener('abort', onAbort);
  try {
    for (;;) {
      const next = await new Promise<IteratorResult<T>>((resolve, reject) => {
        interrupt = () =>
          reject(new DbError('cancelled', 'the call was aborted', { cause: signal.reason }));
        items.next().then(resolve, reject);
        if (signal.aborted) interrupt();
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
    items.return(undefined).catch(() => {});
  }
}
