import type { Cell } from '@rowkit/core/driver';
import type { DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { duckEncoder } from '../write/encoder.ts';

const T = duckdb.Type;

/**
 * Encodes the values of a table's column. The commonest ones need next to no work, and skip the
 * general encoder. So a bigint may stay one, and a `Date` becomes a number of milliseconds.
 */
export function columnEncoder(type: DuckType): (value: unknown) => Cell {
  const encode = duckEncoder(type, true);
  switch (type.kind === 'json' ? undefined : type.id) {
    case T.BOOLEAN:
      return (value) => (typeof value === 'boolean' ? value : encode(value));
    case T.INTEGER:
      return (value) =>
        typeof value === 'number' && (value | 0) === value ? value : encode(value);
    case T.BIGINT:
      return (value) => {
        const fits = typeof value === 'bigint' && BigInt.asIntN(64, value) === value;
        return fits || Number.isSafeInteger(value) ? (value as bigint | number) : encode(value);
      };
    case T.DOUBLE:
      return (value) => (typeof value === 'number' ? value : encode(value));
    case T.VARCHAR:
      return (value) => (typeof value === 'string' && value.isWellFormed() ? value : encode(value));
    case T.TIMESTAMP:
    case T.TIMESTAMP_TZ:
      return (value) => {
        const milliseconds = value instanceof Date ? value.getTime() : NaN;
        return Number.isNaN(milliseconds) ? encode(value) : milliseconds;
      };
    default:
      return encode;
  }
}
