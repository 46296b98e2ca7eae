import type { CallOptions } from '../api/options.ts';
import type { Queryable } from '../api/queryable.ts';
import type { RowStream } from '../api/row-stream.ts';
import type { Dialect } from '../sql/dialect.ts';
import type { Query } from '../sql/query.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import type { SessionReset } from './session-reset.ts';
import type { Cursor, Session, Sink } from './session.ts';

/** What core gives a driver for each new session. */
export interface ConnectContext {
  /** The most statements that the session may keep in the engine; it may be 0. */
  readonly statementCache: number;
  /** Aborted when the pool closes: give up, and leave nothing open. */
  readonly signal: AbortSignal;
  /** Call when the session breaks, so that an idle one is replaced at once. */
  readonly onBroken: () => void;
  readonly warn: (message: string) => void;
}

/** How an engine's extra methods reach a session. */
export interface SessionAccess<S extends Session> {
  /** Runs `work` like any call on the handle: in order, and with the same checks. */
  readonly use: <T>(work: (session: S) => MaybePromise<T>) => Promise<T>;
  /** As the handle's `stream`, with a cursor of the adapter's choosing. */
  readonly stream?: (
    sql: unknown,
    options: CallOptions | undefined,
    open: (session: S, query: Query) => MaybePromise<Cursor>,
  ) => RowStream;
  /** Runs a statement that takes its data from an iterable, and gives its count. */
  readonly feed?: (
    sql: unknown,
    source: unknown,
    options: CallOptions | undefined,
    open: (session: S, query: Query) => Promise<Sink>,
  ) => Promise<number>;
}

/** Methods that an engine adds to the handles. */
export interface Extras<S extends Session> {
  readonly pool?: (pool: Queryable, access: SessionAccess<S>) => object;
  /** `session()` throws `closed` once the connection is released. */
  readonly conn?: (conn: Queryable, access: SessionAccess<S> & { session(): S }) => object;
  readonly tx?: (tx: Queryable, access: SessionAccess<S>) => object;
  /** What `conn.native` gives. */
  native?(session: S): unknown;
}

/** One database, as one pool or one lone connection reaches it. */
export interface Driver<S extends Session = Session> {
  readonly engine: string;
  readonly dialect: Dialect;
  readonly defaultSize: number;
  /** The database lives and dies with its only session, which is never replaced. */
  readonly single: boolean;
  /** Sessions cross a network: they are checked, recycled, and given up on when silent. */
  readonly remote: boolean;
  /** `run` may be called while earlier runs are in progress, and keeps their order. */
  readonly pipelines: boolean;
  /** Pool-level calls of different callers may be pipelined on one session. */
  readonly shares: boolean;
  readonly extras?: Extras<S>;
  readonly reset?: SessionReset<S>;
  /** Fails within a bound of its own. An idle session must not keep the process alive. */
  connect(context: ConnectContext): Promise<S>;
  /**
   * The pool or lone connection has closed, or failed to open. Sessions from `pool.connect()` may
   * outlive this, so what sessions share is freed with the last of them. Never rejects.
   */
  close(): Promise<void>;
}
