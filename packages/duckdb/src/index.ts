import type { ConnOptions } from '@rowkit/core';
import { checkOptions, connRules, openConn, openPool, poolRules } from '@rowkit/core/driver';
import { DuckdbDriver } from './driver.ts';
import type { DuckdbConn, DuckdbPool } from './handles.ts';
import { databaseRules, type DatabaseOptions, type DuckdbOptions } from './options.ts';

export * from '@rowkit/core';
export type { DuckdbConn, DuckdbPool, DuckdbTx } from './handles.ts';
export type { DuckdbOptions } from './options.ts';

/**
 * Opens a pool on `duckdb:app.duckdb`, a plain path, `duckdb::memory:` or `:memory:`.
 *
 * @example
 * await using db = await open('app.duckdb', { settings: { memory_limit: '2GB' } });
 */
export async function open(target: string, options?: DuckdbOptions): Promise<DuckdbPool> {
  checkOptions(options, { ...poolRules, ...databaseRules }, 'duckdb');
  return openPool<DuckdbPool>(new DuckdbDriver(target, options), options);
}

/** Opens one connection, with no pool, on the same targets as {@link open}. */
export async function connect(
  target: string,
  options?: ConnOptions<DuckdbConn> & DatabaseOptions,
): Promise<DuckdbConn> {
  checkOptions(options, { ...connRules, ...databaseRules }, 'duckdb');
  return openConn<DuckdbConn>(new DuckdbDriver(target, options), options);
}
