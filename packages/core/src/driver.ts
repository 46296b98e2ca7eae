/** The contract between core and an adapter, and the tools that adapters share. */

export { setField, TypedCell } from './contract/data-type.ts';
export type { Cell, DataType, Field } from './contract/data-type.ts';
export type { Dialect } from './contract/dialect.ts';
export type { ConnectContext, Driver, Extras, SessionAccess } from './contract/driver.ts';
export type {
  Batch,
  BulkWriter,
  Cursor,
  MaybePromise,
  Query,
  Result,
  Session,
  Table,
  TableColumn,
} from './contract/session.ts';
export { messageOf } from './errors.ts';
export { fileOf } from './options/file-target.ts';
export { checkOptions, connRules, is, poolRules } from './options/rules.ts';
export type { Rule, Rules } from './options/rules.ts';
export { openConn, openPool } from './pool/open.ts';
export { Layout } from './rows/layout.ts';
export { quoteName } from './sql/quote-name.ts';
export { StatementCache } from './sql/statement-cache.ts';
export { encodeValues, markerMismatch } from './types/write/encode-values.ts';
export { encoderFor } from './types/write/encoder.ts';
export { inferType } from './types/write/infer-type.ts';
export { formatDate, formatTime, parseDate, parseTime } from './values/calendar.ts';
export { formatDecimal, parseDecimal } from './values/decimal.ts';
export { timestampNanos, timestampOf, timestampSeconds } from './values/timestamp.ts';
