import { Interval, t, Timestamp } from '@rowkit/core';
import { arrayText, pgParameter } from './pg-text.ts';
import { toDate, toLocalDate, toPgInterval, toPlainJson, toShortFloat } from './pg-values.ts';
import {
  convertedObjects,
  eachElement,
  exactValues,
  toBuffer,
  type Convert,
  type Values,
} from './values.ts';

function numbersIn(text: string): number[] {
  return text
    .replace(/[<>()]/g, '')
    .split(',')
    .map(Number);
}

function toPoint(text: string): object {
  const [x, y] = numbersIn(text);
  return { x, y };
}

function toCircle(text: string): object {
  const [x, y, radius] = numbersIn(text);
  return { x, y, radius };
}

/** Boxes alone are parted by semicolons, and so need no quotes. */
function boxesText(items: unknown): string {
  return Array.isArray(items) ? `{${items.map(boxesText).join(';')}}` : String(items ?? 'NULL');
}

const SCALARS: Record<string, Convert> = {
  int8: String,
  float4: toShortFloat,
  bytea: toBuffer,
  json: toPlainJson,
  jsonb: toPlainJson,
  date: toLocalDate,
  timestamp: toLocalDate,
  timestamptz: toDate,
  interval: toPgInterval,
  point: toPoint,
};

/** The other types whose arrays pg parses. */
const PARSED =
  'bool int2 int4 oid float8 text varchar bpchar regproc uuid inet cidr macaddr money time timetz numrange';

const CONVERTERS = new Map<string, Convert | undefined>([
  ...Object.entries(SCALARS),
  ...Object.entries(SCALARS).map(([type, convert]) => [`${type}[]`, eachElement(convert)] as const),
  ...PARSED.split(' ').map((type) => [`${type}[]`, undefined] as const),
  ['numeric[]', eachElement(Number)],
  ['circle', toCircle],
  ['box[]', boxesText],
  ['record[]', undefined],
]);

function holdsOnlyText(value: unknown): boolean {
  return Array.isArray(value)
    ? value.every(holdsOnlyText)
    : value === null || typeof value === 'string';
}

/** pg leaves any other array as text, such as one of an enum. */
function unparsed(items: unknown[]): unknown {
  return holdsOnlyText(items) ? arrayText(items) : items;
}

function converterFor(type: string): Convert | undefined {
  const name = type.includes('(') ? type.replace(/\(.*\)/, '') : type;
  return CONVERTERS.has(name) || !name.endsWith('[]') ? CONVERTERS.get(name) : unparsed;
}

function write(value: unknown): unknown {
  // rowkit's own values, which the pool's `read` or a type's `of` may have made, stay exact.
  if (value instanceof Timestamp || value instanceof Interval) return value;
  if (typeof value === 'object' && Object.prototype.toString.call(value) === '[object Param]')
    return value;
  const sent = pgParameter(value);
  return typeof sent === 'string' ? t.literal.of(sent) : sent;
}

/** The values of Kysely on pg. */
export const postgresValues: Values = {
  ...exactValues,
  parameters: (parameters) => parameters.map(write),
  objects: (rows) => convertedObjects(rows, converterFor),
};
