import type { DuckDBConnection } from '@duckdb/node-api';
import type { Conn, Pool, Tx } from '@rowkit/core';

/** A transaction on DuckDB. */
export interface DuckdbTx extends Tx {
  readonly engine: 'duckdb';
}

/** A connection to DuckDB. */
export interface DuckdbConn extends Conn<DuckdbTx> {
  readonly engine: 'duckdb';
  /** The same connection in `@duckdb/node-api`. Use it only between calls, and until `release`. */
  readonly native: DuckDBConnection;
}

/** A pool of connections to one DuckDB database. */
export interface DuckdbPool extends Pool<DuckdbConn, DuckdbTx> {
  readonly engine: 'duckdb';
}
