export * from '@rowkit/core';
export type { DuckdbConn, DuckdbOptions, DuckdbPool, DuckdbTx } from '@rowkit/duckdb';
export type { PostgresConn, PostgresOptions, PostgresPool, PostgresTx } from '@rowkit/postgres';
export type { SqliteConn, SqliteOptions, SqlitePool, SqliteTx } from '@rowkit/sqlite';
export type { Conn, Pool, Tx } from './engines.ts';
export { connect, open } from './open.ts';
