import { toDate, toPgInterval, toPlainJson, toShortFloat } from './pg-values.ts';
import {
  convertedObjects,
  eachElement,
  exactValues,
  toBuffer,
  type Convert,
  type Values,
} from './values.ts';

const CONVERTERS = new Map<string, Convert>([
  ...['BIGINT', 'UBIGINT', 'HUGEINT', 'UHUGEINT', 'BIGNUM'].map((type) => [type, String] as const),
  ...['', '_S', '_MS', '_NS', ' WITH TIME ZONE'].map((end) => [`TIMESTAMP${end}`, toDate] as const),
  ['DATE', toDate],
  ['FLOAT', toShortFloat],
  ['BLOB', toBuffer],
  ['JSON', toPlainJson],
  ['INTERVAL', toPgInterval],
]);

function converterFor(type: string): Convert | undefined {
  const element = type.replace(/(\[\d*\])+$/, '');
  const convert = CONVERTERS.get(element);
  return convert && element !== type ? eachElement(convert) : convert;
}

function write(value: unknown): unknown {
  const { toPostgres } = (value ?? {}) as { toPostgres?: unknown };
  return typeof toPostgres === 'function' ? toPostgres.call(value) : (value ?? null);
}

/** Kysely has no dialect for DuckDB, so these are pg's classes, with dates and times in UTC. */
export const duckdbValues: Values = {
  ...exactValues,
  parameters: (parameters) => parameters.map(write),
  objects: (rows) => convertedObjects(rows, converterFor),
};
