import type { Row } from '../rows/row.ts';
import type { Rows } from '../rows/rows.ts';
import type { Infer, Shape } from '../types/shape.ts';
import type { Appender, InputRows } from './appender.ts';
import type { AfterSql, CheckedSql, Sql } from './call-arguments.ts';
import type { Description } from './description.ts';
import type { Tx } from './handles.ts';
import type { AppenderOptions, CallOptions, LoadOptions, TransactionOptions } from './options.ts';
import type { RowStream } from './row-stream.ts';
import type { ParamTypes, PrepareOptions, Statement } from './statement.ts';

/** The results of a batch: a tuple for a tuple of statements. */
export type RowsOfEach<S extends readonly unknown[]> = { -readonly [I in keyof S]: Rows };

/**
 * The calls that a pool, a connection and a transaction share.
 *
 * @example
 * const User = { id: t.int, name: t.text };
 * await db.exec('insert into users (id, name) values ($1, $2)', [1, 'Ada']);
 * const user = await db.one(User, 'select * from users where id = :id', { id: 1 });
 */
export interface Queryable {
  readonly engine: string;
  /** Runs a statement and gives the number of rows that it changed. */
  exec<S extends Sql, A extends AfterSql>(sql: CheckedSql<S, A>, ...rest: A): Promise<number>;
  /** Runs statements in order, with no transaction of its own, up to the first error. */
  script(sql: Sql, options?: CallOptions): Promise<void>;
  /** Fetches all rows. */
  query<S extends Sql, A extends AfterSql>(sql: CheckedSql<S, A>, ...rest: A): Promise<Rows>;
  /** Fetches the only row, if any. Two or more are a `too-many-rows` error. */
  row<S extends Sql, A extends AfterSql>(sql: CheckedSql<S, A>, ...rest: A): Promise<Row | null>;
  /** Fetches all rows as `shape`. */
  all<H extends Shape, S extends Sql, A extends AfterSql>(
    shape: H,
    sql: CheckedSql<S, A>,
    ...rest: A
  ): Promise<Infer<H>[]>;
  /** Fetches the only row, if any, as `shape`. */
  one<H extends Shape, S extends Sql, A extends AfterSql>(
    shape: H,
    sql: CheckedSql<S, A>,
    ...rest: A
  ): Promise<Infer<H> | null>;
  /** As `one`, but no row is a `NoRowsError`. */
  exactlyOne<H extends Shape, S extends Sql, A extends AfterSql>(
    shape: H,
    sql: CheckedSql<S, A>,
    ...rest: A
  ): Promise<Infer<H>>;
  /** Fetches all rows as untyped objects. */
  objects<S extends Sql, A extends AfterSql>(
    sql: CheckedSql<S, A>,
    ...rest: A
  ): Promise<Record<string, unknown>[]>;
  /**
   * Runs statements in order, all or nothing, and gives the rows of each.
   *
   * @example
   * const [moved, left] = await db.batch([sql`update …`, sql`select …`]);
   */
  batch<const S extends readonly unknown[]>(
    statements: { readonly [I in keyof S]: CheckedSql<S[I], []> },
    options?: CallOptions,
  ): Promise<RowsOfEach<S>>;
  /** Fetches rows as they are read, in bounded memory. */
  stream<S extends Sql, A extends AfterSql>(sql: CheckedSql<S, A>, ...rest: A): RowStream;
  /** Checks a statement against the engine, and types its parameters and rows. */
  prepare<
    const P extends ParamTypes | undefined = undefined,
    H extends Shape | undefined = undefined,
  >(
    sql: Sql,
    options?: PrepareOptions<P, H>,
  ): Promise<Statement<P, H>>;
  /** Asks the engine for the types of a statement's parameters and columns. It runs nothing. */
  describe(sql: Sql, options?: CallOptions): Promise<Description>;
  /** Commits when `fn` resolves, and rolls back when it rejects. */
  transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R>;
  /** Opens a bulk writer, which occupies a connection until it is closed. */
  appender(table: string, options?: AppenderOptions): Promise<Appender>;
  /** Stores all of `rows` or none, and gives their number. */
  load(table: string, rows: InputRows, options?: LoadOptions): Promise<number>;
}
