import {
  checkOptions,
  connRules,
  fileOf,
  is,
  openConn,
  openPool,
  poolRules,
  type Rules,
} from '@rowkit/core/driver';
import type { SqliteConn, SqliteConnOptions, SqliteOptions, SqlitePool } from './api.ts';
import { ENGINE } from './dialect.ts';
import { sqliteDriver } from './driver.ts';

export type { SqliteConn, SqliteConnOptions, SqliteOptions, SqlitePool, SqliteTx } from './api.ts';

const SCHEMES = ['sqlite', 'sqlite3', 'file'];

const fileRules: Rules = {
  readOnly: is.boolean,
  create: is.boolean,
  busyTimeout: is.milliseconds,
  pragmas: is.object,
};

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
