import type { Conn, Pool, Tx, Type } from '@rowkit/core';
import type Database from 'better-sqlite3';
import type { PragmaValue } from './pragmas/pragma-text.ts';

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
  /** The better-sqlite3 database, for functions and extensions. With `workers`, `unsupported`. */
  readonly native: Database.Database;
}

/** A pool of connections to SQLite. */
export interface SqlitePool extends Pool<SqliteConn, SqliteTx>, Pragmas, Backups {
  readonly engine: 'sqlite';
}
