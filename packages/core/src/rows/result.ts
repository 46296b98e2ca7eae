import type { Cell } from '../types/data-type.ts';
import type { Layout } from './layout.ts';

/** Some rows: `cells` holds the first row's values, then the second's, and so on. */
export interface Batch {
  readonly cells: readonly Cell[];
  readonly count: number;
}

/** All that one statement returned. */
export interface Result {
  /** Keep one `Layout` per cached statement: core plans its reads once for each. */
  readonly layout: Layout;
  /** None may be empty. Some thousands of rows each is a good size. */
  readonly batches: readonly Batch[];
  /** Rows inserted, updated or deleted by the statement itself; 0 for DDL and SELECT. */
  readonly changed: number;
  /** The rowid of the last row that this statement inserted: a number if that is safe. */
  readonly lastInsertRowid?: number | bigint | undefined;
  /**
   * Only from a `run` with `anyOrder`: the session is free, but the caller's answer must wait for
   * this, and fails if it does.
   */
  readonly durable?: Promise<void> | undefined;
}
