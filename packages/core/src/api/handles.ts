import type { BeginOptions, CallOptions, TransactionOptions } from './options.ts';
import type { Queryable } from './queryable.ts';

/** An open transaction or savepoint. Disposing it without `commit` rolls it back. */
export interface Tx extends Queryable, AsyncDisposable {
  /** Runs `fn` in a savepoint: if it rejects, only its own work is undone. */
  transaction<R>(fn: (tx: this) => R | Promise<R>, options?: TransactionOptions): Promise<R>;
  /** Resolves only if everything is stored. */
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** One connection. Its calls run in the order made. */
export interface Conn<T extends Tx = Tx> extends Queryable, AsyncDisposable {
  transaction<R>(fn: (tx: T) => R | Promise<R>, options?: TransactionOptions): Promise<R>;
  /** Opens a transaction that the caller commits or rolls back. */
  begin(options?: BeginOptions): Promise<T>;
  /** Gives the connection back once its calls have finished; one outside a pool is closed. */
  release(): Promise<void>;
  /** Closes the connection once its calls have finished; a pool opens another when needed. */
  close(): Promise<void>;
}

/** A pool's connections, and the callers that wait for one. */
export interface PoolStats {
  /** Connections open now: `idle` plus `inUse`. */
  size: number;
  idle: number;
  inUse: number;
  waiting: number;
}

/** A pool of connections. Each call borrows one for as long as it takes. */
export interface Pool<C extends Conn = Conn, T extends Tx = Tx> extends Queryable, AsyncDisposable {
  transaction<R>(fn: (tx: T) => R | Promise<R>, options?: TransactionOptions): Promise<R>;
  /** Borrows a connection until its `release`. */
  acquire(options?: CallOptions): Promise<C>;
  /** Opens a connection that the pool neither counts nor closes. */
  connect(): Promise<C>;
  stats(): PoolStats;
  /** Counters, histograms and gauges in Prometheus text format. */
  metrics(): string;
  /** Lets started calls finish, and cancels those still running after `timeout` (10 s). */
  close(options?: { timeout?: number | undefined }): Promise<void>;
}
