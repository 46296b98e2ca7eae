import { ownType, type DataType } from '@rowkit/core/driver';
import { builtinArray, inet, macaddr } from '../codecs/builtin.ts';
import type { Codec } from '../codecs/codec.ts';
import { bool, float4, float8, int2, int4, int8 } from '../codecs/numbers.ts';
import { numeric } from '../codecs/numeric.ts';
import { bytea, json, text, uuid } from '../codecs/strings.ts';
import { interval } from '../codecs/interval.ts';
import { date, time, timestamptz } from '../codecs/temporal.ts';

const BY_KIND: Partial<Record<DataType['kind'], Codec>> = {
  ...{ bool, float32: float4, float64: float8, decimal: numeric, bytes: bytea, uuid },
  ...{ date, time, timestamp: timestamptz, interval, inet, macaddr },
};

/** No value of one of these sorts is meant as one of another. */
const SORTS: Partial<Record<DataType['kind'], string>> = {
  ...{ int: 'number', decimal: 'number', float32: 'number', float64: 'number' },
  ...{ date: 'instant', timestamp: 'instant', interval: 'interval' },
};

/** A list of text. */
export const TEXTS: Codec = builtinArray(text)!;

/** What a value tells of the type for its marker. */
export interface OwnType {
  /** There is none for null, or for a string, which the server may parse as any type. */
  readonly codec: Codec | undefined;
  /** Whether it is or holds strings, nothing but nulls, or values whose type is their own. */
  readonly holds: 'strings' | 'nothing' | 'values';
}

const NULL: OwnType = { codec: undefined, holds: 'nothing' };
const STRING: OwnType = { codec: undefined, holds: 'strings' };

/** `document` is for objects: `json` keeps one as it is, but only `jsonb` has the operators. */
export function ownTypeOf(value: unknown, inWrite: boolean, document: Codec): OwnType {
  if (typeof value === 'string') return STRING;
  const type = ownType(value, inWrite);
  if (type === undefined) return NULL;
  if (type.kind === 'other') return STRING;
  const codec = codecFor(type, document);
  if (codec !== text && codec !== TEXTS) return { codec, holds: 'values' };
  const isBlank = Array.isArray(value) && value.flat(Infinity).every((item) => item === null);
  return { codec, holds: isBlank ? 'nothing' : 'strings' };
}

/** The same where only an array can stand, as in `unnest($1)`. Items of several sorts are spelled out. */
export function ownArrayTypeOf(value: unknown, inWrite: boolean, document: Codec): OwnType {
  const own = ownTypeOf(value, inWrite, document);
  if (!Array.isArray(value) || own.codec !== document) return own;
  return value.every(
    (item) => typeof item === 'object' && ownType(item, false)?.kind !== 'timestamp',
  )
    ? { codec: builtinArray(document), holds: 'values' }
    : { codec: TEXTS, holds: 'strings' };
}

/** Whether one type is for numbers, instants or intervals, and the other for another of these. */
export function isOtherSort(a: Codec, b: Codec): boolean {
  const [first, second] = [sortOf(a), sortOf(b)];
  return first !== undefined && second !== undefined && first !== second;
}

/** Whether the type, or its items' type, is for numbers, instants or intervals. */
export function sortOf(codec: Codec): string | undefined {
  return SORTS[(codec.element ?? codec).type.kind];
}

/** The built-in type that holds the values of one of core's. */
export function codecFor(type: DataType, document: Codec = json): Codec {
  switch (type.kind) {
    case 'int': {
      const bits = type.signed ? type.bits : type.bits + 1;
      return bits <= 16 ? int2 : bits <= 32 ? int4 : bits <= 64 ? int8 : numeric;
    }
    case 'array': {
      const element = codecFor(type.element, document);
      return builtinArray(element) ?? element;
    }
    case 'json':
    case 'record':
    case 'map':
      return document;
    default:
      return BY_KIND[type.kind] ?? text;
  }
}
