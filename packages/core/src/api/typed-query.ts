import type { Shape } from '../types/shape.ts';
import type { Queryable } from './queryable.ts';
import type { ParamTypes, Statement } from './statement.ts';

/** The types of one query, as `rowkit types` writes them. */
export interface QueryTypes {
  readonly params: ParamTypes;
  readonly row: Shape;
}

/** A query whose types came from the database. */
export interface TypedQuery<P extends ParamTypes, H extends Shape> {
  readonly text: string;
  /** The shape of its rows, for `Infer` and for a stream's `to`. */
  readonly row: H;
  /** The statement on a pool, a connection or a transaction. It asks the engine nothing. */
  on(target: Queryable): Statement<P, H>;
}

/** The `query` of a generated module. `Queries` has the types of each text that it knows. */
export type QueryLookup<Queries extends { readonly [text: string]: unknown }> = <S extends string>(
  text: Queries[S] extends QueryTypes ? S : 'This query has no types yet: run `rowkit types`',
) => Queries[S] extends { params: infer P extends ParamTypes; row: infer H extends Shape }
  ? TypedQuery<P, H>
  : never;
