import { ignore } from '../waiting/promises.ts';

const DONE: IteratorReturnResult<undefined> = { value: undefined, done: true };

/**
 * Iterates over a stream, and closes it when the loop is left or `map` throws. An item that is
 * `buffered` costs one promise, where an async generator would take several.
 */
export function iterate<Item, T>(
  stream: { close(): Promise<void> },
  buffered: () => Item | null,
  fetch: () => Promise<Item | null>,
  map: (item: Item) => T,
): AsyncIterableIterator<T> {
  return {
    async next(): Promise<IteratorResult<T>> {
      const item = buffered() ?? (await fetch());
      try {
        return item === null ? DONE : { value: map(item), done: false };
      } catch (error) {
        await stream.close().catch(ignore);
        throw error;
      }
    },
    async return(): Promise<IteratorResult<T>> {
      await stream.close();
      return DONE;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
