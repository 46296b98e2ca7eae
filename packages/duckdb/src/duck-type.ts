import type { LogicalType, Type } from '@duckdb/node-bindings';
import type { DataType } from '@rowkit/core/driver';
import { duckdb } from './native.ts';

/** A type that DuckDB itself described. The types inside it are such types too. */
export type DuckType = DataType & {
  readonly id: Type;
  readonly logical: LogicalType;
  /** The length of a fixed-size array. */
  readonly size?: number;
  /** The alternatives of a union. */
  readonly members?: readonly DuckField[];
};

/** A column, a field of a struct or a member of a union. */
export interface DuckField {
  readonly name: string;
  readonly type: DuckType;
}

const T = duckdb.Type;

function int(name: string, bits: number): DataType {
  return { kind: 'int', name, bits, signed: !name.startsWith('U') };
}

function timestamp(name: string, digits: number, zoned = false): DataType {
  return { kind: 'timestamp', name, digits, zoned };
}

/** The types that have no parameters. */
export const PLAIN_TYPES: ReadonlyMap<Type, DataType> = new Map<Type, DataType>([
  [T.BOOLEAN, { kind: 'bool', name: 'BOOLEAN' }],
  [T.TINYINT, int('TINYINT', 8)],
  [T.SMALLINT, int('SMALLINT', 16)],
  [T.INTEGER, int('INTEGER', 32)],
  [T.BIGINT, int('BIGINT', 64)],
  [T.HUGEINT, int('HUGEINT', 128)],
  [T.UTINYINT, int('UTINYINT', 8)],
  [T.USMALLINT, int('USMALLINT', 16)],
  [T.UINTEGER, int('UINTEGER', 32)],
  [T.UBIGINT, int('UBIGINT', 64)],
  [T.UHUGEINT, int('UHUGEINT', 128)],
  [T.BIGNUM, int('BIGNUM', Infinity)],
  [T.FLOAT, { kind: 'float32', name: 'FLOAT' }],
  [T.DOUBLE, { kind: 'float64', name: 'DOUBLE' }],
  [T.VARCHAR, { kind: 'text', name: 'VARCHAR' }],
  [T.BLOB, { kind: 'bytes', name: 'BLOB' }],
  [T.UUID, { kind: 'uuid', name: 'UUID' }],
  [T.DATE, { kind: 'date', name: 'DATE' }],
  [T.TIME, { kind: 'time', name: 'TIME' }],
  [T.TIME_NS, { kind: 'time', name: 'TIME_NS' }],
  [T.TIMESTAMP_S, timestamp('TIMESTAMP_S', 0)],
  [T.TIMESTAMP_MS, timestamp('TIMESTAMP_MS', 3)],
  [T.TIMESTAMP, timestamp('TIMESTAMP', 6)],
  [T.TIMESTAMP_NS, timestamp('TIMESTAMP_NS', 9)],
  [T.TIMESTAMP_TZ, timestamp('TIMESTAMP WITH TIME ZONE', 6, true)],
  [T.INTERVAL, { kind: 'interval', name: 'INTERVAL' }],
  [T.ENUM, { kind: 'enum', name: 'ENUM' }],
  [T.VARIANT, { kind: 'variant', name: 'VARIANT' }],
  [T.TIME_TZ, { kind: 'other', name: 'TIME WITH TIME ZONE' }],
  [T.BIT, { kind: 'other', name: 'BIT' }],
  [T.GEOMETRY, { kind: 'other', name: 'GEOMETRY' }],
  [T.SQLNULL, { kind: 'other', name: 'NULL' }],
]);

function fieldsOf(
  logical: LogicalType,
  count: number,
  nameAt: (logical: LogicalType, index: number) => string,
  typeAt: (logical: LogicalType, index: number) => LogicalType,
): DuckField[] {
  return Array.from({ length: count }, (_, index) => ({
    name: nameAt(logical, index),
    type: describeType(typeAt(logical, index)),
  }));
}

function spell(fields: readonly DuckField[]): string {
  const shown = (name: string): string => (/^\w*$/.test(name) ? name : JSON.stringify(name));
  return fields.map(({ name, type }) => `${shown(name)} ${type.name}`.trimStart()).join(', ');
}

let variant: LogicalType | undefined;

/** The bindings cannot make this type. Every value that has it came from one that was described. */
export function variantLogical(): LogicalType {
  return variant!;
}

/** Describes a native type. Equal names mean equal layouts in memory, but for enums. */
export function describeType(logical: LogicalType): DuckType {
  const id = duckdb.get_type_id(logical);
  switch (id) {
    case T.DECIMAL: {
      const precision = duckdb.decimal_width(logical);
      const scale = duckdb.decimal_scale(logical);
      const name = `DECIMAL(${precision},${scale})`;
      return { id, logical, kind: 'decimal', name, precision, scale };
    }
    case T.LIST: {
      const element = describeType(duckdb.list_type_child_type(logical));
      return { id, logical, kind: 'array', name: `${element.name}[]`, element };
    }
    case T.ARRAY: {
      const element = describeType(duckdb.array_type_child_type(logical));
      const size = duckdb.array_type_array_size(logical);
      return { id, logical, kind: 'array', name: `${element.name}[${size}]`, element, size };
    }
    case T.MAP: {
      const key = describeType(duckdb.map_type_key_type(logical));
      const value = describeType(duckdb.map_type_value_type(logical));
      return { id, logical, kind: 'map', name: `MAP(${key.name}, ${value.name})`, key, value };
    }
    case T.STRUCT: {
      const { struct_type_child_name: nameAt, struct_type_child_type: typeAt } = duckdb;
      const found = fieldsOf(logical, duckdb.struct_type_child_count(logical), nameAt, typeAt);
      const anonymous = found.every(({ name }) => name === '');
      const fields = anonymous ? found.map(({ type }, i) => ({ name: `f${i + 1}`, type })) : found;
      return { id, logical, kind: 'record', name: `STRUCT(${spell(found)})`, fields, anonymous };
    }
    case T.UNION: {
      const { union_type_member_name: nameAt, union_type_member_type: typeAt } = duckdb;
      const members = fieldsOf(logical, duckdb.union_type_member_count(logical), nameAt, typeAt);
      return { id, logical, kind: 'variant', name: `UNION(${spell(members)})`, members };
    }
  }
  if (id === T.VARIANT) variant ??= logical;
  if (id === T.VARCHAR && duckdb.logical_type_get_alias(logical) === 'JSON') {
    return { id, logical, kind: 'json', name: 'JSON' };
  }
  return { id, logical, ...(PLAIN_TYPES.get(id) ?? { kind: 'other', name: 'UNKNOWN' }) };
}

/** Whether DuckDB described the type, rather than core or another engine. */
export function isDuckType(type: DataType): type is DuckType {
  return 'logical' in type;
}

/** The bytes that one value of a decimal takes. */
export function decimalBytes(precision: number): number {
  return precision <= 4 ? 2 : precision <= 9 ? 4 : precision <= 18 ? 8 : 16;
}

/** The bytes that one value of an enum takes. */
export function enumBytes(logical: LogicalType): number {
  const id = duckdb.enum_internal_type(logical);
  return id === T.UTINYINT ? 1 : id === T.USMALLINT ? 2 : 4;
}

/** The position of each label of an enum. */
export function enumPositions(logical: LogicalType): Map<string, number> {
  const positions = new Map<string, number>();
  const size = duckdb.enum_dictionary_size(logical);
  for (let i = 0; i < size; i++) positions.set(duckdb.enum_dictionary_value(logical, i), i);
  return positions;
}
