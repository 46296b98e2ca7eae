import { inferType, type DataType } from '@rowkit/core/driver';
import { builtinArray, inet, macaddr } from '../codecs/builtin.ts';
import type { Codec } from '../codecs/codec.ts';
import { bool, float4, float8, int2, int4, int8 } from '../codecs/numbers.ts';
import { numeric } from '../codecs/numeric.ts';
import { bytea, json, jsonb, text, uuid } from '../codecs/strings.ts';
import { interval } from '../codecs/interval.ts';
import { date, time, timestamptz } from '../codecs/temporal.ts';

const BY_KIND: Partial<Record<DataType['kind'], Codec>> = {
  ...{ bool, float32: float4, float64: float8, decimal: numeric, bytes: bytea, uuid },
  ...{ date, time, timestamp: timestamptz, interval, inet, macaddr },
};

/**
 * The narrowest type that holds a value, for a marker whose type the server cannot tell. There is
 * none for null, or for a string, which the server may parse as any type. `json` keeps a document
 * as it is; only `jsonb` has the operators.
 */
export function ownType(value: unknown, documents: 'json' | 'jsonb' = 'json'): Codec | undefined {
  const type = typeof value === 'string' ? undefined : inferType(value);
  if (!type || type.kind === 'other') return undefined;
  return codecFor(type, documents === 'json' ? json : jsonb);
}

function codecFor(type: DataType, document: Codec): Codec {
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
