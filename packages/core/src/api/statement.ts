import type { Rows } from '../rows/rows.ts';
import type { Infer, Shape } from '../types/shape.ts';
import type { AnyType, InputOf } from '../types/type.ts';
import type { Params } from './call-arguments.ts';
import type { CallOptions } from './options.ts';
import type { Queryable } from './queryable.ts';
import type { RowStream } from './row-stream.ts';

/** The types of a statement's parameters: an array for `$1` and `?`, an object for names. */
export type ParamTypes = readonly AnyType[] | { readonly [name: string]: AnyType };

/** Options of `prepare`. */
export interface PrepareOptions<P, H> extends CallOptions {
  params?: P;
  /** The shape that `all` and `one` give. Without it they give plain objects. */
  row?: H;
}

type StatementArguments<P> = P extends undefined
  ? [params?: Params, options?: CallOptions]
  : P extends readonly []
    ? [params?: readonly [], options?: CallOptions]
    : [params: { readonly [K in keyof P]: InputOf<P[K]> }, options?: CallOptions];

type StatementRow<H> = H extends Shape ? Infer<H> : Record<string, unknown>;

/** A checked statement. It holds no connection, so one made on a pool serves all of it. */
export interface Statement<
  P extends ParamTypes | undefined = undefined,
  H extends Shape | undefined = undefined,
> extends AsyncDisposable {
  exec(...args: StatementArguments<P>): Promise<number>;
  all(...args: StatementArguments<P>): Promise<StatementRow<H>[]>;
  one(...args: StatementArguments<P>): Promise<StatementRow<H> | null>;
  exactlyOne(...args: StatementArguments<P>): Promise<StatementRow<H>>;
  query(...args: StatementArguments<P>): Promise<Rows>;
  stream(...args: StatementArguments<P>): RowStream;
  /** The same statement, run on a connection or in a transaction. */
  on(target: Queryable): Statement<P, H>;
  close(): Promise<void>;
}
