import type { DataType } from '@rowkit/core/driver';
import type { Source } from './value.ts';

/** A column whose values may be of any storage class. */
export const ANY: DataType = { kind: 'dynamic', name: 'any' };

/** The names that say more than an affinity does. */
const NAMED: readonly (readonly [RegExp, (name: string) => DataType])[] = [
  [/^bool(ean)?$/i, (name) => ({ kind: 'bool', name })],
  [/^(timestamp|datetime)/i, (name) => ({ kind: 'timestamp', name, digits: 6, zoned: false })],
  [/^date$/i, (name) => ({ kind: 'date', name })],
  [/^time$/i, (name) => ({ kind: 'time', name })],
  [/^interval$/i, (name) => ({ kind: 'interval', name })],
  [/^json(b? text|b)?$/i, (name) => ({ kind: 'json', name })],
  [/^uuid$/i, (name) => ({ kind: 'uuid', name })],
  [/^(decimal|numeric)/i, (name) => ({ kind: 'decimal', name })],
  // Every integer column holds 64 bits, but only these say that they need them.
  [/big ?int|int8|int64/i, (name) => ({ kind: 'int', name, bits: 64, signed: true })],
  // It has the affinity of an integer only by its spelling.
  [/point/i, (name) => ({ ...ANY, name })],
  // From here on, SQLite's rules for an affinity, in their order.
  [/int/i, (name) => ({ kind: 'int', name, bits: 53, signed: true })],
  [/char|clob|text/i, (name) => ({ kind: 'text', name })],
  [/blob/i, (name) => ({ kind: 'bytes', name })],
  [/real|floa|doub/i, (name) => ({ kind: 'float64', name })],
];

/** What a column of this declared type is meant to hold. */
export function declaredType(declared: string): DataType {
  const type = NAMED.find(([pattern]) => pattern.test(declared))?.[1](declared);
  return type ?? { ...ANY, name: declared || ANY.name };
}

/** The type of the values that come from `source`. */
export function typeOfSource(source: Source): DataType {
  if (source.kind === 'column') return declaredType(source.declared);
  return source.kind === 'computed' ? declaredType(source.type) : ANY;
}
