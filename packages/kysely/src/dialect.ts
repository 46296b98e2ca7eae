import { DbError, type Pool } from '@rowkit/core';
import type { Dialect } from 'kysely';
import { RowkitDriver } from './driver.ts';
import { ENGINES } from './engines.ts';
import { exactValues } from './values/values.ts';

/** Options of `rowkitDialect`. */
export interface RowkitDialectOptions {
  /**
   * `'exact'`, the default, reads and writes rowkit's own values. `'stock'` behaves as Kysely's
   * own dialect for the engine does: on PostgreSQL a `Date`, a `Buffer`, and int8 as a string.
   */
  values?: 'exact' | 'stock' | undefined;
}

function refuse(message: string): never {
  throw new DbError('config', message);
}

/**
 * Runs Kysely on a rowkit pool of any engine. Kysely's `destroy` closes the pool.
 *
 * @example
 * const kysely = new Kysely<Database>({ dialect: rowkitDialect(await open(url)) });
 */
export function rowkitDialect(pool: Pool, options: RowkitDialectOptions = {}): Dialect {
  if (typeof pool?.acquire !== 'function') refuse('rowkitDialect takes a pool: await open(url)');
  const engine = ENGINES.get(pool.engine) ?? refuse(`Kysely has no dialect for ${pool.engine}`);
  if (typeof options !== 'object' || options === null) refuse('options must be an object');
  const { values = 'exact', ...others } = options;
  for (const name of Object.keys(others)) refuse(`unknown option "${name}"; valid are: values`);
  if (values !== 'exact' && values !== 'stock')
    refuse('option "values" must be one of exact, stock');

  return {
    createDriver: () =>
      new RowkitDriver(pool, engine, values === 'stock' ? engine.stock : exactValues),
    createAdapter: () => engine.adapter(pool),
    createQueryCompiler: () => new engine.Compiler(),
    createIntrospector: (db) => new engine.Introspector(db),
  };
}
