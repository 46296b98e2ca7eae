import { Stream } from '../calls/stream.ts';
import { DbError } from '../errors.ts';

/** Wraps what the caller's own rows or `onProgress` threw, which is passed on untouched. */
export class CallerError {
  constructor(readonly thrown: unknown) {}
}

/** Whether `rows` is an object that can be iterated. */
export function isIterable(rows: unknown): rows is Iterable<unknown> | AsyncIterable<unknown> {
  const isObject = typeof rows === 'object' && rows !== null;
  return isObject && (Symbol.iterator in rows || Symbol.asyncIterator in rows);
}

/** Throws `bind` unless `rows` can be iterated. */
export function checkRows(rows: unknown): void {
  if (isIterable(rows)) return;
  throw new DbError('bind', 'rows must be an array, or another iterable or async iterable');
}

/** Calls `take` for each row, and waits only where it returns a promise. */
export async function eachRow(
  rows: Iterable<unknown> | AsyncIterable<unknown>,
  take: (row: unknown) => Promise<void> | undefined,
): Promise<void> {
  if (rows instanceof Stream) {
    for await (const batch of rows.batches()) await eachRow(batch, take);
  } else if (Symbol.asyncIterator in rows) {
    for await (const row of rows) {
      const sending = take(row);
      if (sending) await sending;
    }
  } else {
    for (const row of rows) {
      const sending = take(row);
      if (sending) await sending;
    }
  }
}
