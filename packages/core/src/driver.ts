/** The contract between core and an adapter, and the tools that adapters share. */

export type { ConnectContext, Driver, Extras, SessionAccess } from './contract/driver.ts';
export type { BulkWriter, Cursor, Session, Table, TableColumn } from './contract/session.ts';
export { messageOf } from './errors.ts';
export { openConn, openPool } from './handles/open.ts';
export { fileOf } from './options/file-target.ts';
export { checkOptions, connRules, is, poolRules } from './options/rules.ts';
export type { Rule, Rules } from './options/rules.ts';
export { Layout } from './rows/layout.ts';
export type { Batch, Result } from './rows/result.ts';
export type { Dialect } from './sql/dialect.ts';
export { encodeValues, markerMismatch } from './sql/encode-values.ts';
export type { Query } from './sql/query.ts';
export { quoteName } from './sql/quote-name.ts';
export { StatementCache } from './sql/statement-cache.ts';
export { setField, TypedCell } from './types/data-type.ts';
export type { Cell, DataType, Field } from './types/data-type.ts';
export { encoderFor } from './types/write/encoder.ts';
export { inferType } from './types/write/infer-type.ts';
export { formatDate, formatTime, parseDate, parseTime } from './values/calendar.ts';
export { formatDecimal, parseDecimal } from './values/decimal.ts';
export { timestampNanos, timestampOf, timestampSeconds } from './values/timestamp.ts';
export type { MaybePromise } from './waiting/promises.ts';
