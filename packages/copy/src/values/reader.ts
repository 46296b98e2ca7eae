import { t, type Type } from '@rowkit/core';
import type { ColumnType } from '../schema/column-type.ts';

/** The type that reads a column's values whole. JSON stays text, which keeps every digit. */
export function readerOf(type: ColumnType): Type<unknown, never> {
  return notNull(type).orNull;
}

function notNull(type: ColumnType): Type<unknown, never> {
  switch (type.kind) {
    case 'int':
      if (type.bits <= 32) return t.int;
      return type.bits === 64 && type.signed ? t.int64 : t.decimal.map(BigInt);
    case 'bool':
    case 'float32':
    case 'float64':
    case 'decimal':
    case 'bytes':
    case 'date':
    case 'time':
    case 'timestamp':
    case 'interval':
      return t[type.kind];
    case 'array':
      return t.array(readerOf(type.element));
    case 'record':
      return t.record(Object.fromEntries(type.fields.map((f) => [f.name, readerOf(f.type)])));
    case 'map':
      return t.map(notNull(type.key), readerOf(type.value));
    default:
      return t.text;
  }
}
