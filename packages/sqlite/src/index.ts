import {
  checkOptions,
  connRules,
  fileOf,
  openConn,
  openPool,
  poolRules,
} from '@rowkit/core/driver';
import { ENGINE } from './dialect.ts';
import { sqliteDriver } from './driver.ts';
import type { SqliteConn, SqlitePool } from './handles.ts';
import { fileRules, type SqliteConnOptions, type SqliteOptions } from './options.ts';

export * from '@rowkit/core';
export type { SqliteConn, SqlitePool, SqliteTx } from './handles.ts';
export type { SqliteConnOptions, SqliteOptions } from './options.ts';

const SCHEMES = ['sqlite', 'sqlite3', 'file'];

/**
 * Opens a pool on a SQLite file, given as a URL or a path, or on `:memory:`.
 *
 * @example
 * await using db = await open('app.db');
 */
export async function open(target: string | URL, options: SqliteOptions = {}): Promise<SqlitePool> {
  checkOptions(options, { ...poolRules, ...fileRules }, ENGINE);
  return await openPool(sqliteDriver(fileOf(target, ENGINE, SCHEMES), options), options);
}

/** Opens one connection, with no pool. */
export async function connect(
  target: string | URL,
  options: SqliteConnOptions = {},
): Promise<SqliteConn> {
  checkOptions(options, { ...connRules, ...fileRules }, ENGINE);
  return await openConn(sqliteDriver(fileOf(target, ENGINE, SCHEMES), options), options);
}
