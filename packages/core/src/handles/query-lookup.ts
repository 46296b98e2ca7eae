import type { Queryable } from '../api/queryable.ts';
import type { QueryLookup, QueryTypes } from '../api/typed-query.ts';
import { DbError } from '../errors.ts';
import { Calls } from './calls.ts';
import { PreparedStatement } from './statement.ts';

/** Makes the `query` of a module that `rowkit types` wrote. */
export function queryLookup<Queries extends { readonly [text: string]: unknown }>(known: {
  readonly [text: string]: QueryTypes;
}): QueryLookup<Queries> {
  const queries = new Map(
    Object.entries(known).map(([text, types]) => [text, typedQuery(text, types)]),
  );
  const lookUp = (text: string): unknown => {
    const query = queries.get(text);
    if (query) return query;
    throw new DbError('config', 'this query has no types yet; run `rowkit types`', { sql: text });
  };
  return lookUp as QueryLookup<Queries>;
}

function typedQuery(text: string, { params: types, row: shape }: QueryTypes): object {
  const on = (target: Queryable): PreparedStatement => {
    const executor = Calls.executorOf(target);
    if (!executor) throw new DbError('config', 'on takes a pool, a connection or a transaction');
    const prepared = { text, executor, types, shape, values: undefined };
    return new PreparedStatement(target, prepared, undefined);
  };
  return Object.freeze({ text, row: shape, on });
}
