import type { AnyType } from '../types/type.ts';
import type { Conn } from './handles.ts';

/** Bounds one call, its wait for a connection included. */
export interface CallOptions {
  /** Aborting it stops the engine's work; the call rejects with `cancelled`. */
  signal?: AbortSignal | undefined;
  /** Milliseconds until the call is stopped with `timeout`. 0 and `Infinity` mean no limit. */
  timeout?: number | undefined;
}

/** The least isolation that a transaction needs. An engine may give more. */
export type Isolation = 'read-committed' | 'repeatable-read' | 'serializable';

/** How a transaction begins. `signal` and `timeout` cover all of it. */
export interface BeginOptions extends CallOptions {
  isolation?: Isolation | undefined;
  readOnly?: boolean | undefined;
}

/** Options of `transaction`. */
export interface TransactionOptions extends BeginOptions {
  /** How often the callback is run again after a `conflict`. Default 0. */
  retries?: number | undefined;
}

/** Options of `appender`. `signal` and `timeout` cover its whole life. */
export interface AppenderOptions extends CallOptions {
  schema?: string | undefined;
  /** The columns that rows give. The others get their defaults. */
  columns?: readonly string[] | undefined;
}

/** Options of `load`. */
export interface LoadOptions extends AppenderOptions {
  /** Called with the number of rows sent so far. */
  onProgress?: ((count: number) => void) | undefined;
}

/** Options of a connection, pooled or not. Times are milliseconds. */
export interface ConnOptions<C = Conn> {
  /** The default `timeout` of every call. */
  timeout?: number | undefined;
  /** Prepared statements kept per connection. Default 256. */
  statementCache?: number | undefined;
  /** The types that untyped reads use, by a column's type name: `{ timestamptz: t.jsDate }`. */
  read?: Readonly<Record<string, AnyType | undefined>> | undefined;
  /** Rounds a value to the column that it is stored in, in place of a `bind` error. Default off. */
  round?: boolean | undefined;
  /** Runs once, on the first connection: before `onConnect`, and before any other is opened. */
  onFirstConnect?: ((conn: C) => unknown) | undefined;
  /** Runs on every new connection before it is used. */
  onConnect?: ((conn: C) => unknown) | undefined;
  /** Default `process.emitWarning`. */
  onWarning?: ((warning: Error) => void) | undefined;
}

/** Options of a pool. Times are milliseconds. */
export interface PoolOptions<C = Conn> extends ConnOptions<C> {
  /** The most connections. Default: PostgreSQL 10, DuckDB 5, SQLite 4. */
  size?: number | undefined;
  /** Connections opened at the start and kept open. Default 1. */
  eager?: number | undefined;
  /** The longest wait for a connection. Default 10 000. */
  acquireTimeout?: number | undefined;
  /** Callers that may wait at once; more get `limit`. Default 100 000. */
  maxWaiting?: number | undefined;
  /** Closes a server connection beyond `eager` that is idle this long. Default 10 minutes. */
  idleTimeout?: number | undefined;
  /** Replaces a server connection at about this age. Default 30 minutes. */
  maxLifetime?: number | undefined;
  /** Warns when a connection is held this long. Default off. */
  leakWarning?: number | undefined;
  /** Undoes what each borrower did to its session, before the next gets it. Default off. */
  resetSession?: boolean | undefined;
  /** A call on the pool inside a transaction's callback joins that transaction. Default off. */
  joinTransactions?: boolean | undefined;
}
