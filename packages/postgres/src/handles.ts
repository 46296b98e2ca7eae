/// <reference types="node" preserve="true" />
import type { Readable } from 'node:stream';
import type { CallOptions, Conn, Fragment, Pool, PoolOptions, Tx } from '@rowkit/core';
import type { ServerOptions, SessionBehaviour } from './config/options.ts';
import type { Listener, ListenerOptions } from './listener/events.ts';

/** The data of a `COPY`: whole, or in chunks that may end anywhere. Text is UTF-8. */
export type CopySource =
  string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** What PostgreSQL adds to a pool, a connection and a transaction. */
export interface PostgresExtras {
  /**
   * Runs a `COPY … FROM STDIN` with the data of `source`, and gives the number of rows stored.
   *
   * @example
   * await db.copyFrom('copy orders from stdin (format csv)', createReadStream('orders.csv'));
   */
  copyFrom(sql: string | Fragment, source: CopySource, options?: CallOptions): Promise<number>;
  /** The data of a `COPY … TO STDOUT`. It keeps a connection until it ends or is destroyed. */
  copyTo(sql: string | Fragment, options?: CallOptions): Readable;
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
