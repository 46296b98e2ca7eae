import type { Type } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { setField, TypedCell, type Cell, type DataType } from '@rowkit/core/driver';
import { PLAIN_TYPES } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { BINARY_TYPES } from './binary.ts';
import { FIXED_TYPES, fixedDecimal } from './fixed.ts';

/** One value of a VARIANT column, as it is stored: a tree whose root is the first of `values`. */
export interface StoredVariant {
  readonly keys: string[];
  readonly children: { key: number; value: number }[];
  readonly values: { tag: number; offset: number }[];
  readonly data: Uint8Array;
}

const T = duckdb.Type;
const TRUE_TAG = 1;
// prettier-ignore
const TYPE_BY_TAG: readonly Type[] = [
  T.SQLNULL, T.BOOLEAN, T.BOOLEAN, T.TINYINT, T.SMALLINT, T.INTEGER, T.BIGINT, T.HUGEINT,
  T.UTINYINT, T.USMALLINT, T.UINTEGER, T.UBIGINT, T.UHUGEINT, T.FLOAT, T.DOUBLE, T.DECIMAL,
  T.VARCHAR, T.BLOB, T.UUID, T.DATE, T.TIME, T.TIME_NS, T.TIMESTAMP_S, T.TIMESTAMP_MS,
  T.TIMESTAMP, T.TIMESTAMP_NS, T.TIME_TZ, T.TIMESTAMP_TZ, T.INTERVAL, T.STRUCT, T.LIST,
  T.BIGNUM, T.BIT, T.GEOMETRY,
];
const VARIANT = PLAIN_TYPES.get(T.VARIANT)!;
const ARRAY: DataType = { kind: 'array', name: 'VARIANT[]', element: VARIANT };
const DECIMAL: DataType = { kind: 'decimal', name: 'DECIMAL' };

/** Decodes one node of a variant, and those below it. */
export function decodeVariant(stored: StoredVariant, node = 0): TypedCell | null {
  const { data } = stored;
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const { tag, offset: start } = stored.values[node]!;
  let offset = start;
  const varint = (): number => {
    for (let value = 0, unit = 1; ; unit *= 128) {
      const byte = view.getUint8(offset++);
      value += (byte & 127) * unit;
      if (byte < 128) return value;
    }
  };
  const children = (): StoredVariant['children'] => {
    const count = varint();
    const first = count === 0 ? 0 : varint();
    return stored.children.slice(first, first + count);
  };

  const id = TYPE_BY_TAG[tag];
  switch (id) {
    case undefined:
      throw new DbError('decode', 'a VARIANT holds an unknown type; cast it to VARCHAR');
    case T.SQLNULL:
      return null;
    case T.DECIMAL:
      return new TypedCell(DECIMAL, fixedDecimal(varint(), varint()).decode(view, offset));
    case T.LIST: {
      const items = children().map(({ value }) => decodeVariant(stored, value));
      return new TypedCell(ARRAY, items);
    }
    case T.STRUCT: {
      const record: Record<string, Cell> = {};
      for (const { key, value } of children()) {
        setField<Cell>(record, stored.keys[key]!, decodeVariant(stored, value));
      }
      const fields = Object.keys(record).map((name) => ({ name, type: VARIANT }));
      return new TypedCell({ kind: 'record', name: 'OBJECT', fields }, record);
    }
  }
  const type = PLAIN_TYPES.get(id)!;
  if (id === T.BOOLEAN) return new TypedCell(type, tag === TRUE_TAG);
  const fixed = FIXED_TYPES.get(id);
  if (fixed) return new TypedCell(type, fixed.decode(view, offset));
  const length = varint();
  const bytes = data.subarray(offset, offset + length);
  return new TypedCell(type, BINARY_TYPES.get(id)?.(bytes) ?? Buffer.from(bytes).toString());
}
