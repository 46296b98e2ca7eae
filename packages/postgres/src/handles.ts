import type { CallOptions, Conn, Pool, PoolOptions, Tx } from '@rowkit/core';
import type { ServerOptions, SessionBehaviour } from './config/options.ts';
import type { Listener, ListenerOptions } from './listener/events.ts';

/** What PostgreSQL adds to a pool, a connection and a transaction. */
export interface PostgresExtras {
  /** Opens a listener on a connection of its own. It is closed with the pool. */
  listener(options?: ListenerOptions): Promise<Listener>;
  /** Sends a notification; in a transaction, at its commit. */
  notify(channel: string, payload?: string, options?: CallOptions): Promise<void>;
}

/** A transaction on PostgreSQL. */
export interface PostgresTx extends Tx, PostgresExtras {
  readonly engine: 'postgres';
}

/** A connection to PostgreSQL. */
export interface PostgresConn extends Conn<PostgresTx>, PostgresExtras {
  readonly engine: 'postgres';
}

/** A pool of connections to PostgreSQL. */
export interface PostgresPool extends Pool<PostgresConn, PostgresTx>, PostgresExtras {
  readonly engine: 'postgres';
}

/** The options of `open`. */
export interface PostgresOptions
  extends PoolOptions<PostgresConn>, ServerOptions, SessionBehaviour {}
