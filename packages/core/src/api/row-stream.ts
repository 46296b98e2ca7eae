import type { Row } from '../rows/row.ts';
import type { Column, Rows } from '../rows/rows.ts';
import type { Infer, Shape } from '../types/shape.ts';

/** Rows read on demand. Reaching the end, an error or leaving a loop frees the connection. */
export interface RowStream extends AsyncIterable<Row>, AsyncDisposable {
  /** The next row, or `null` at the end. */
  next(): Promise<Row | null>;
  columns(): Promise<Column[]>;
  /** The remaining rows, many at a time: the fastest way to read. */
  batches(): AsyncIterable<Rows>;
  to<H extends Shape>(shape: H): AsyncIterable<Infer<H>>;
  close(): Promise<void>;
}
