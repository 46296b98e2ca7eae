export type { Appender, InputRow, InputRows } from './api/appender.ts';
export type { Params, Sql } from './api/call-arguments.ts';
export type { ColumnDescription, Description, ParamDescription } from './api/description.ts';
export type { Conn, Pool, PoolStats, Tx } from './api/handles.ts';
export type {
  AppenderOptions,
  BeginOptions,
  CallOptions,
  ConnOptions,
  Isolation,
  LoadOptions,
  PoolOptions,
  TransactionOptions,
} from './api/options.ts';
export type { Queryable } from './api/queryable.ts';
export type { RowStream } from './api/row-stream.ts';
export type { ParamTypes, PrepareOptions, Statement } from './api/statement.ts';
export type { QueryLookup, TypedQuery } from './api/typed-query.ts';
export { DbError, NoRowsError } from './errors.ts';
export type { ErrorKind } from './errors.ts';
export { queryLookup } from './handles/query-lookup.ts';
export { Row } from './rows/row.ts';
export type { ObjectOptions } from './rows/row.ts';
export { Rows } from './rows/rows.ts';
export type { Column } from './rows/rows.ts';
export { sql } from './sql/fragment.ts';
export type { Fragment } from './sql/fragment.ts';
export type { ColumnOptions } from './sql/named-values.ts';
export type { DataType } from './types/data-type.ts';
export type { Infer, Shape } from './types/shape.ts';
export { t } from './types/t.ts';
export type { Type } from './types/type.ts';
export { untyped } from './types/untyped-type.ts';
export type { Param } from './types/write/param.ts';
export { Interval } from './values/interval.ts';
export type { IntervalParts } from './values/interval.ts';
export { Timestamp } from './values/timestamp.ts';
