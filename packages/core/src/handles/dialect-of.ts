import type { Queryable } from '../api/queryable.ts';
import { DbError } from '../errors.ts';
import type { Dialect } from '../sql/dialect.ts';

/** The method by which a handle gives its dialect. */
export const DIALECT: unique symbol = Symbol('dialect');

/** How the engine behind a pool, a connection or a transaction reads SQL text. */
export function dialectOf(db: Queryable): Dialect {
  const dialect = (db as { [DIALECT]?(): Dialect })[DIALECT]?.();
  if (dialect) return dialect;
  throw new DbError('config', 'this pool or connection was not opened by this copy of rowkit');
}
