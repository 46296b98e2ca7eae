import type { Isolation } from '../api/options.ts';
import type { Layout } from '../rows/layout.ts';
import type { Batch, Result } from '../rows/result.ts';
import type { RowTaker } from '../rows/row-taker.ts';
import type { Query } from '../sql/query.ts';
import type { Cell, DataType } from '../types/data-type.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { Described } from './described.ts';

/** A running statement whose rows are fetched on demand, in bounded memory. */
export interface Cursor {
  /** Must be right once the first `read` has answered. */
  readonly layout: Layout;
  /** The next rows, never none; `null` only when the statement has wholly succeeded. */
  read(): MaybePromise<Batch | null>;
  /**
   * Stops the work and frees the session, leaving a transaction usable. A statement that writes
   * is completed, or this fails. Called exactly once, never during a `read`, also after a failure.
   */
  close(): MaybePromise<void>;
}

/** A column of a table that rows are appended to. */
export interface TableColumn {
  readonly name: string;
  readonly type: DataType;
  /** `computed` from other columns, or an `identity` that an INSERT may not set. */
  readonly generated?: 'computed' | 'identity' | undefined;
  /** It is written only where the caller names it, as SQLite's `rowid`. */
  readonly hidden?: boolean | undefined;
  /**
   * Turns a caller's value into what the writer gets; usually `encoderFor(type)`. It throws a
   * `bind` error for all that it can tell the engine would refuse, so that the row alone fails.
   */
  readonly encode: (value: unknown) => Cell;
}

/** A table, as its engine describes it. */
export interface Table {
  readonly columns: readonly TableColumn[];
  /**
   * Whether its columns may come to take more even during a write, as an enum does that gets a
   * label. Before it refuses a row, core then calls `table` between the writer's calls too.
   */
  readonly mayGrow?: boolean;
  /**
   * Starts a bulk write of `columns`; the others get their defaults. The session is in a
   * transaction, and does nothing else until `finish` or `discard`, or until a call fails.
   * With `staged`, `discard` must itself leave no row behind; without, core rolls back.
   */
  write(columns: readonly TableColumn[], staged: boolean): MaybePromise<BulkWriter>;
}

/** Writes rows exactly as INSERT would, and faster. Its calls never overlap. */
export interface BulkWriter {
  /** Takes at most 2048 rows. It resolves when the engine can take more. */
  write(batch: Batch): MaybePromise<void>;
  /** Resolves once the rows are in the table: to their number, if it may have skipped some. */
  finish(): MaybePromise<number | void>;
  /** Ends the write and frees all that it holds. Also called after `write` or `finish` failed. */
  discard(): MaybePromise<void>;
}

/** A running statement that takes its data from the caller. Its calls never overlap. */
export interface Sink {
  /** Resolves when the statement is over, so that a failure is not left waiting for a slow source. */
  readonly ended: Promise<unknown>;
  /** Takes a chunk, or throws `bind`. True says that `flush` must be called before the next. */
  add(chunk: unknown): boolean;
  /** Resolves when the engine can take more. */
  flush(): Promise<void>;
  /** Ends the data, and gives the number of rows stored. */
  finish(): Promise<number>;
  /** Fails the statement if it still runs, and rejects as that does. Also called after a failure. */
  abort(): Promise<void>;
}

/**
 * One connection to an engine.
 *
 * Calls never overlap, except for `run` on a driver that `pipelines`, and `cancel` and `close`.
 * A call fails with a `DbError` of its own, never one shared with another call; core adds `engine`
 * and `sql`. A `bind`, `decode`, `limit` or `unsupported` error without a `code` says that the
 * engine raised no error, and dooms no transaction. A `connection` error has `outcomeUnknown` set
 * unless the statement provably did not run; core clears it where a transaction makes that moot.
 */
export interface Session {
  /** Whether the engine has a transaction open, failed or not. Read after every call. */
  readonly inTransaction: boolean;
  /** Whether the session is of no further use. */
  readonly broken: boolean;
  /**
   * Runs a statement through the statement cache. `values` are the caller's own, one for each of
   * `query.markers`: encode them with `encodeValues`. If the engine counts other markers, throw
   * `markerMismatch`. With `rows` false nobody will read the rows, so they need not be kept.
   * With `anyOrder` it may run before or after the other calls in progress. Leading rows may
   * be given to `taker` as they arrive, and are then left out of the result.
   */
  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    anyOrder?: boolean,
    taker?: RowTaker,
  ): MaybePromise<Result>;
  /**
   * Runs statements in order and in one flight, all or nothing: as a transaction of their own, or
   * in the open one, which an engine's error fails. Any other error comes before anything is sent.
   * An error has the `index` of its statement. `undefined` says that nothing has run, and core then
   * sends them one by one. None of them controls a transaction.
   */
  batch?(
    statements: readonly { readonly query: Query; readonly values: readonly unknown[] }[],
  ): MaybePromise<readonly Result[] | undefined>;
  /** Runs a statement of a script, or one that ends a transaction: uncached, rows dropped. */
  execute(query: Query): MaybePromise<void>;
  /** Has the engine check a statement without running it. */
  prepare(query: Query): MaybePromise<void>;
  /** Says what a statement takes and gives, without running it. */
  describe?(query: Query): MaybePromise<Described>;
  stream(query: Query, values: readonly unknown[]): MaybePromise<Cursor>;
  /** Core has already refused an isolation level that the dialect lacks. */
  begin(options: { isolation: Isolation | undefined; readOnly: boolean }): MaybePromise<void>;
  /**
   * As `begin`, but BEGIN is sent with the next call, which fails if that does. Meanwhile the
   * session is `inTransaction`, and `beginPending` holds until the engine has answered the BEGIN.
   */
  beginLater?(options: { isolation: Isolation | undefined; readOnly: boolean }): void;
  readonly beginPending?: boolean;
  /**
   * Finds a table as an INSERT with these quoted names would, or fails with `not-found`. Core asks
   * again in each flush's transaction, where the answer must stay true until that ends. Cells made
   * for an earlier answer are encoded again where a column's `type` is not deeply equal.
   */
  table(name: string, schema: string | undefined): MaybePromise<Table>;
  /** Fails if a `remote` session that has been idle is no longer fit for use. Core bounds it. */
  check?(): Promise<void>;
  /**
   * Stops the call in progress, which then fails with `cancelled` unless it finishes first; it
   * keeps trying until then. Resolves when no cancel can still reach the engine. Never rejects.
   */
  cancel(): Promise<void>;
  /** Ends the session and any call in progress, without waiting on a network. Never rejects. */
  close(): Promise<void>;
}
