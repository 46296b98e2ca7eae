import type { Vector } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { setField, TypedCell, type Cell } from '@rowkit/core/driver';
import { enumBytes, type DuckField, type DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { BINARY_TYPES } from './binary.ts';
import { dataOf, isNull, nullCells, validityOf } from './column.ts';
import type { ColumnReader, Validity } from './column.ts';
import { FIXED_TYPES, fixedDecimal, fixedReader } from './fixed.ts';
import { bytesReader, readText } from './strings.ts';
import { decodeVariant, type StoredVariant } from './variant.ts';

const T = duckdb.Type;
const UINT8 = fixedReader(FIXED_TYPES.get(T.UTINYINT)!);
const UINT16 = fixedReader(FIXED_TYPES.get(T.USMALLINT)!);
const UINT32 = fixedReader(FIXED_TYPES.get(T.UINTEGER)!);

/** Plans how the vectors of a type are decoded. */
export function readerFor(type: DuckType): ColumnReader {
  const inner = (part: unknown): ColumnReader => readerFor(part as DuckType);
  switch (type.kind) {
    case 'text':
    case 'json':
      return readText;
    case 'decimal':
      return fixedReader(fixedDecimal(type.precision!, type.scale!));
    case 'enum':
      return readEnum;
    case 'array':
      if (type.size === undefined) return listReader(inner(type.element));
      return arrayReader(inner(type.element), type.size);
    case 'record':
      return recordReader(type.fields.map(({ name, type }) => [name, inner(type)]));
    case 'map': {
      const entries = listReader(structReader([inner(type.key), inner(type.value)], pairAt));
      return mapped(entries, (pairs) => new Map(pairs as [Cell, Cell][]));
    }
    case 'variant':
      return type.members ? unionReader(type.members) : readVariant;
  }
  if (type.id === T.SQLNULL) return () => {};
  const fixed = FIXED_TYPES.get(type.id);
  if (fixed) return fixedReader(fixed);
  const decode = BINARY_TYPES.get(type.id);
  return decode ? bytesReader(decode) : readOpaque;
}

/** The values of a child vector. Only those that are `wanted` are looked at. */
function readChild(read: ColumnReader, vector: Vector, count: number, wanted: Validity): Cell[] {
  const cells = nullCells(count);
  if (count === 0) return cells;
  const own = validityOf(vector, count);
  const valid = own && wanted ? own.map((byte, i) => byte & wanted[i]!) : (own ?? wanted);
  read(vector, valid, count, cells, 0, 1);
  return cells;
}

function mapped(read: ColumnReader, map: (cell: Cell) => Cell): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    read(vector, valid, count, cells, at, stride);
    for (let row = 0; row < count; row++, at += stride) {
      if (cells[at] !== null) cells[at] = map(cells[at]!);
    }
  };
}

/** Labels come from each vector's own type, so that one plan serves every enum. */
const readEnum: ColumnReader = (vector, ...rest) => {
  const logical = duckdb.vector_get_column_type(vector);
  const bytes = enumBytes(logical);
  const labels = new Map<Cell, string>();
  const labelOf = (position: Cell): string => {
    let label = labels.get(position);
    if (label === undefined) {
      labels.set(position, (label = duckdb.enum_dictionary_value(logical, position as number)));
    }
    return label;
  };
  mapped(bytes === 1 ? UINT8 : bytes === 2 ? UINT16 : UINT32, labelOf)(vector, ...rest);
};

const readOpaque: ColumnReader = (_vector, valid, count) => {
  for (let row = 0; row < count; row++) {
    if (isNull(valid, row)) continue;
    throw new DbError('decode', 'DuckDB does not hand out values of its type; cast it to VARCHAR');
  }
};

function listReader(element: ColumnReader): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    const entries = dataOf(vector, count * 16);
    const size = duckdb.list_vector_get_size(vector);
    const items = readChild(element, duckdb.list_vector_get_child(vector), size, null);
    for (let row = 0; row < count; row++, at += stride) {
      if (isNull(valid, row)) continue;
      const first = entries.getUint32(row * 16, true);
      cells[at] = items.slice(first, first + entries.getUint32(row * 16 + 8, true));
    }
  };
}

function arrayReader(element: ColumnReader, size: number): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    const total = count * size;
    const wanted = valid && new Uint8Array(Math.ceil(total / 8));
    for (let i = 0; wanted && i < total; i++) {
      if (!isNull(valid, Math.floor(i / size))) wanted[i >>> 3]! |= 1 << (i & 7);
    }
    const items = readChild(element, duckdb.array_vector_get_child(vector), total, wanted);
    for (let row = 0; row < count; row++, at += stride) {
      if (!isNull(valid, row)) cells[at] = items.slice(row * size, (row + 1) * size);
    }
  };
}

function structReader(
  fields: readonly ColumnReader[],
  build: (columns: Cell[][], row: number) => Cell,
): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    const columns = fields.map((read, index) =>
      readChild(read, duckdb.struct_vector_get_child(vector, index), count, valid),
    );
    for (let row = 0; row < count; row++, at += stride) {
      if (!isNull(valid, row)) cells[at] = build(columns, row);
    }
  };
}

function pairAt([keys, values]: Cell[][], row: number): Cell {
  return [keys![row]!, values![row]!];
}

function recordReader(fields: readonly [name: string, read: ColumnReader][]): ColumnReader {
  const names = fields.map(([name]) => name);
  return structReader(
    fields.map(([, read]) => read),
    (columns, row) => {
      const record: Record<string, Cell> = {};
      for (let i = 0; i < names.length; i++) setField<Cell>(record, names[i]!, columns[i]![row]!);
      return record;
    },
  );
}

/** A union is a struct of a tag and all of its members. */
function unionReader(members: readonly DuckField[]): ColumnReader {
  return structReader([UINT8, ...members.map(({ type }) => readerFor(type))], (columns, row) => {
    const tag = columns[0]![row] as number | null;
    const cell = tag === null ? null : columns[tag + 1]![row]!;
    return cell === null ? null : new TypedCell(members[tag!]!.type, cell);
  });
}

const readVariant = mapped(
  recordReader([
    ['keys', listReader(readText)],
    ['children', listReader(recordReader(Object.entries({ key: UINT32, value: UINT32 })))],
    ['values', listReader(recordReader(Object.entries({ tag: UINT8, offset: UINT32 })))],
    ['data', bytesReader((bytes) => bytes)],
  ]),
  (stored) => decodeVariant(stored as unknown as StoredVariant),
);
