import type { Tx as AnyTx } from '@rowkit/core';
import type { DuckdbConn, DuckdbOptions, DuckdbPool } from '@rowkit/duckdb';
import type { PostgresConn, PostgresOptions, PostgresPool } from '@rowkit/postgres';
import type { SqliteConn, SqliteOptions, SqlitePool } from '@rowkit/sqlite';

/** Each engine's handles and options. */
export interface Engines {
  sqlite: { pool: SqlitePool; conn: SqliteConn; options: SqliteOptions };
  duckdb: { pool: DuckdbPool; conn: DuckdbConn; options: DuckdbOptions };
  postgres: { pool: PostgresPool; conn: PostgresConn; options: PostgresOptions };
}

/** A pool on any engine. A test of `engine` narrows it. */
export type Pool = Engines[keyof Engines]['pool'];

/** A connection to any engine. A test of `engine` narrows it. */
export type Conn = Engines[keyof Engines]['conn'];

/** A transaction on any engine. */
export type Tx = AnyTx;

/** The engine that a target names; any of them, where the type of the target does not tell. */
export type EngineOf<Target> = Target extends `postgres://${string}` | `postgresql://${string}`
  ? 'postgres'
  : Target extends `duckdb:${string}`
    ? 'duckdb'
    : Target extends `sqlite:${string}` | `file:${string}`
      ? 'sqlite'
      : Target extends `${string}.duckdb`
        ? 'duckdb'
        : Target extends `${string}.${'db' | 'sqlite' | 'sqlite3'}`
          ? 'sqlite'
          : keyof Engines;
