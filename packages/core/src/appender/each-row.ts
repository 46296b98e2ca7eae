import { Stream } from '../calls/stream.ts';
import { DbError } from '../errors.ts';

/** Throws `bind` unless `rows` can be iterated. */
export function checkRows(rows: unknown): void {
  const isObject = typeof rows === 'object' && rows !== null;
  if (isObject && (Symbol.iterator in rows || Symbol.asyncIterator in rows)) return;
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
