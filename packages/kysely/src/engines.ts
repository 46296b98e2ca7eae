import type { Pool } from '@rowkit/core';
import {
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type DatabaseIntrospector,
  type DialectAdapter,
  type Kysely,
  type QueryCompiler,
} from 'kysely';
import { DuckdbIntrospector } from './duckdb-introspector.ts';
import { EmbeddedAdapter } from './embedded-adapter.ts';
import { duckdbValues } from './values/duckdb.ts';
import { postgresValues } from './values/postgres.ts';
import { sqliteValues } from './values/sqlite.ts';
import type { Values } from './values/values.ts';

/** What differs between the engines. */
export interface Engine {
  readonly Compiler: new () => QueryCompiler;
  readonly Introspector: new (db: Kysely<unknown>) => DatabaseIntrospector;
  readonly adapter: (pool: Pool) => DialectAdapter;
  readonly savepoints: boolean;
  /** Whether a raw text may hold several statements. */
  readonly scripts: boolean;
  readonly stock: Values;
}

/** By `pool.engine`. */
export const ENGINES: ReadonlyMap<string, Engine> = new Map(
  Object.entries<Engine>({
    postgres: {
      Compiler: PostgresQueryCompiler,
      Introspector: PostgresIntrospector,
      adapter: () => new PostgresAdapter(),
      savepoints: true,
      scripts: true,
      stock: postgresValues,
    },
    sqlite: {
      Compiler: SqliteQueryCompiler,
      Introspector: SqliteIntrospector,
      // As in Kysely's own dialect. In a transaction, a migration could not turn foreign keys off.
      adapter: (pool) => new EmbeddedAdapter(pool, { transactionalDdl: false }),
      savepoints: true,
      scripts: false,
      stock: sqliteValues,
    },
    duckdb: {
      Compiler: PostgresQueryCompiler,
      Introspector: DuckdbIntrospector,
      adapter: (pool) => new EmbeddedAdapter(pool, { transactionalDdl: true }),
      savepoints: false,
      scripts: true,
      stock: duckdbValues,
    },
  }),
);
