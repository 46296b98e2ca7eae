/** One row to store: values in column order, an object by column name, or a `Row`. */
export type InputRow = readonly unknown[] | object;

/** Rows to store. A `RowStream` or `Rows` from any engine will do. */
export type InputRows = Iterable<InputRow> | AsyncIterable<InputRow>;

/**
 * Writes rows on the engine's bulk path. Await each call: that is the backpressure.
 *
 * @example
 * await using appender = await db.appender('events');
 * await appender.appendRow([1, 'click']);
 * await appender.close();
 */
export interface Appender extends AsyncDisposable {
  /** A bad row is a `bind` error; none of it is kept, and the appender goes on. */
  appendRow(row: InputRow): Promise<void>;
  /** Stops at the first bad row, and keeps those before it. */
  appendRows(rows: InputRows): Promise<void>;
  beginRow(): void;
  /** Sets one column, by position or name, of the row begun. `endRow` reports any fault. */
  appendValue(value: unknown, column: number | string): void;
  endRow(): Promise<void>;
  /** Stores the rows appended so far, together. */
  flush(): Promise<void>;
  /** Flushes, frees the connection, and gives the number of rows stored in all. */
  close(): Promise<number>;
  /** Discards the rows since the last flush, and frees the connection. */
  abort(): Promise<void>;
}
