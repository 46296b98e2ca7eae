import type { Conn, ConnOptions, Pool, PoolOptions, Tx, Type } from '@rowkit/core';
import type Database from 'better-sqlite3';

/** What a pragma can be set to. */
export type PragmaValue = string | number | bigint | boolean;

/** How a SQLite file is opened. */
export interface FileOptions {
  readOnly?: boolean | undefined;
  /** Whether a missing file is created. Default true, unless `readOnly`. */
  create?: boolean | undefined;
  /** The longest wait for a lock, in milliseconds. Default 5000. */
  busyTimeout?: number | undefined;
  /** Set on every connection, in order. */
  pragmas?: Readonly<Record<string, PragmaValue>> | undefined;
}

/** Options of `open` on SQLite. */
export interface SqliteOptions extends PoolOptions<SqliteConn>, FileOptions {}

/** Options of `connect` on SQLite. */
export interface SqliteConnOptions extends ConnOptions<SqliteConn>, FileOptions {}

interface Pragmas {
  /**
   * Reads a pragma, after setting it if `value` is given. On a pool, a setting reaches every
   * connection. For one that gives many rows, use `query`.
   */
  pragma<T>(type: Type<T, never>, name: string, value?: PragmaValue): Promise<T>;
}

interface Backups {
  /** Copies a consistent state of the database to `path`, while other calls go on. */
  backup(path: string): Promise<void>;
}

/** A transaction on SQLite. */
export interface SqliteTx extends Tx, Pragmas {
  readonly engine: 'sqlite';
}

/** A connection to SQLite. */
export interface SqliteConn extends Conn<SqliteTx>, Pragmas, Backups {
  readonly engine: 'sqlite';
  /** The better-sqlite3 database, for functions and extensions. */
  readonly native: Database.Database;
}

/** A pool of connections to SQLite. */
export interface SqlitePool extends Pool<SqliteConn, SqliteTx>, Pragmas, Backups {
  readonly engine: 'sqlite';
}
