import type { LogicalType, Type, Value } from '@duckdb/node-bindings';
import { DbError, Interval, Timestamp } from '@rowkit/core';
import { parseDecimal, parseTime, TypedCell, type Cell, type DataType } from '@rowkit/core/driver';
import { isDuckType, variantLogical, type DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { cast } from './cast.ts';
import { daysOf, isInRange, ticksOf } from './ticks.ts';
import { unionMember } from './union-member.ts';

/** Native values that have one type. */
export interface NativeValues {
  readonly logical: LogicalType;
  readonly values: Value[];
}

type Of<Kind> = Extract<DataType, { kind: Kind }>;
/** Gives `undefined` for a string that is left to the engine. */
type Create = (cell: Cell) => Value | undefined;

const T = duckdb.Type;
const NULL = duckdb.create_null_value();
const VARCHAR = duckdb.create_logical_type(T.VARCHAR);
const SQLNULL = duckdb.create_logical_type(T.SQLNULL);
const BIGNUM = duckdb.create_logical_type(T.BIGNUM);
const JSON_TEXT = duckdb.create_logical_type(T.VARCHAR);
duckdb.logical_type_set_alias(JSON_TEXT, 'JSON');

/** The most digits that a DECIMAL has. */
export const MAX_PRECISION = 38;

/** Whether the text is a decimal as core's encoder writes it. */
export function isPlainDecimal(text: string): boolean {
  return /^-?\d{1,38}(\.\d{1,38})?$/.test(text);
}

/** Whether the text is a uuid as core's encoder writes it. */
export function isPlainUuid(text: string): boolean {
  return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(text);
}

/**
 * Native values for cells of `type`. Wherever one of them is text for the engine to parse, all
 * values in that place become text, and the statement's own cast does the parsing.
 */
export function nativeValues(type: DataType, cells: readonly Cell[]): NativeValues {
  // An empty array says nothing about its elements, and a list of NULL suits any type.
  const guessed = type.kind === 'text' && !isDuckType(type);
  if (guessed && cells.every((cell) => cell === null)) {
    return { logical: SQLNULL, values: cells.map(() => NULL) };
  }
  const [logical, create] = plan(type, cells);
  const values = cells.map((cell) => (cell === null ? NULL : create(cell)));
  if (!values.includes(undefined)) return { logical, values: values as Value[] };
  const asText = (value: Value | undefined, index: number): Value =>
    value ? (cast(value, VARCHAR) ?? NULL) : duckdb.create_varchar(cells[index] as string);
  return { logical: VARCHAR, values: values.map(asText) };
}

/** For a type whose cells are never strings, unless the caller passed text. */
function scalar<C>(id: Type, create: (cell: C) => Value): [LogicalType, Create] {
  const logical = duckdb.create_logical_type(id);
  return [logical, (cell) => (typeof cell === 'string' ? undefined : create(cell as C))];
}

/** For a type whose cells are strings. */
function parsed<P>(
  logical: LogicalType,
  parse: (text: string) => P | undefined,
  create: (parts: P) => Value,
): [LogicalType, Create] {
  return [
    logical,
    (cell) => {
      const parts = parse(cell as string);
      return parts === undefined ? undefined : create(parts);
    },
  ];
}

function plan(type: DataType, cells: readonly Cell[]): [LogicalType, Create] {
  const logical = duckdb.create_logical_type;
  switch (type.kind) {
    case 'bool':
      return scalar(T.BOOLEAN, duckdb.create_bool);
    case 'int':
      return planInt(type);
    case 'float32':
      return scalar(T.FLOAT, duckdb.create_float);
    case 'float64':
      return scalar(T.DOUBLE, duckdb.create_double);
    case 'decimal':
      return planDecimal(type, cells);
    case 'bytes':
      return scalar(T.BLOB, duckdb.create_blob);
    case 'uuid': {
      const parse = (text: string): bigint | undefined =>
        isPlainUuid(text) ? BigInt(`0x${text.replaceAll('-', '')}`) : undefined;
      return parsed(logical(T.UUID), parse, duckdb.create_uuid);
    }
    case 'date':
      return parsed(logical(T.DATE), daysOf, (days) => duckdb.create_date({ days }));
    case 'time':
      return cells.some((cell) => (parseTime(String(cell)) ?? 0) % 1000 !== 0) ||
        (isDuckType(type) && type.id === T.TIME_NS)
        ? parsed(logical(T.TIME_NS), parseTime, (n) => duckdb.create_time_ns({ nanos: BigInt(n) }))
        : parsed(logical(T.TIME), parseTime, (n) =>
            duckdb.create_time({ micros: BigInt(n / 1e3) }),
          );
    case 'timestamp':
      return planTimestamp(type);
    case 'interval':
      return scalar<Interval>(T.INTERVAL, ({ months, days, microseconds }) =>
        duckdb.create_interval({ months, days, micros: microseconds }),
      );
    case 'json':
      // At a JSON marker the text may be the caller's own, which the cast from VARCHAR checks.
      if (isDuckType(type)) return [VARCHAR, () => undefined];
      return [JSON_TEXT, (cell) => cast(duckdb.create_varchar(cell as string), JSON_TEXT)];
    case 'array':
      return planList(type, cells);
    case 'record':
      return planStruct(type, cells);
    case 'map':
      return planMap(type, cells);
    case 'variant':
      return planVariant(type);
    default:
      return [VARCHAR, () => undefined];
  }
}

function planInt({ bits, signed }: Of<'int'>): [LogicalType, Create] {
  const wide = (id: Type, create: (value: bigint) => Value): [LogicalType, Create] =>
    scalar<number | bigint>(id, (cell) => create(BigInt(cell)));
  switch (signed ? -bits : bits) {
    case -8:
      return scalar(T.TINYINT, duckdb.create_int8);
    case -16:
      return scalar(T.SMALLINT, duckdb.create_int16);
    case -32:
      return scalar(T.INTEGER, duckdb.create_int32);
    case -64:
      return wide(T.BIGINT, duckdb.create_int64);
    case -128:
      return wide(T.HUGEINT, duckdb.create_hugeint);
    case 8:
      return scalar(T.UTINYINT, duckdb.create_uint8);
    case 16:
      return scalar(T.USMALLINT, duckdb.create_uint16);
    case 32:
      return scalar(T.UINTEGER, duckdb.create_uint32);
    case 64:
      return wide(T.UBIGINT, duckdb.create_uint64);
    case 128:
      return wide(T.UHUGEINT, duckdb.create_uhugeint);
    default:
      // The bindings' own function makes a malformed zero.
      return wide(T.BIGNUM, (value) => cast(duckdb.create_varchar(String(value)), BIGNUM)!);
  }
}

function planDecimal(type: Of<'decimal'>, cells: readonly Cell[]): [LogicalType, Create] {
  let scale = type.scale ?? 0;
  let whole = type.precision === undefined ? 0 : type.precision - scale;
  for (const cell of cells) {
    const digits = /^-?0*(\d*)(?:\.(\d+))?$/.exec(String(cell));
    whole = Math.max(whole, digits?.[1]?.length ?? 0);
    scale = Math.max(scale, digits?.[2]?.length ?? 0);
  }
  // With no room for a whole digit, DuckDB would write 0.5 as `.5`.
  if (whole === 0 && type.precision === undefined && scale < MAX_PRECISION) whole = 1;
  const width = whole + scale;
  if (width > MAX_PRECISION) {
    throw new DbError('bind', `a DECIMAL holds at most ${MAX_PRECISION} digits`);
  }
  return parsed(duckdb.create_decimal_type(width, scale), parseDecimal, (decimal) => {
    const value = decimal.unscaled * 10n ** BigInt(scale - decimal.scale);
    return duckdb.create_decimal({ width, scale, value });
  });
}

function planTimestamp(type: Of<'timestamp'>): [LogicalType, Create] {
  const of = (id: Type, digits: number, create: (ticks: bigint) => Value): [LogicalType, Create] =>
    scalar<Timestamp | number>(id, (cell) => {
      // A bulk load keeps a Date as its milliseconds.
      if (typeof cell === 'number') return create(BigInt(cell) * 1000n);
      if (isInRange(cell, digits)) return create(ticksOf(cell, digits));
      throw new DbError('bind', `the timestamp is out of range for ${type.name}`);
    });
  if (type.zoned) return of(T.TIMESTAMP_TZ, 6, (micros) => duckdb.create_timestamp_tz({ micros }));
  switch (type.digits) {
    case 0:
      return of(T.TIMESTAMP_S, 0, (seconds) => duckdb.create_timestamp_s({ seconds }));
    case 3:
      return of(T.TIMESTAMP_MS, 3, (millis) => duckdb.create_timestamp_ms({ millis }));
    case 9:
      return of(T.TIMESTAMP_NS, 9, (nanos) => duckdb.create_timestamp_ns({ nanos }));
    default:
      return of(T.TIMESTAMP, 6, (micros) => duckdb.create_timestamp({ micros }));
  }
}

/** Makes the native values of all parts at once, then hands them out in order. */
function partsOf(
  type: DataType,
  cells: readonly Cell[],
  parts: (container: Cell) => Cell[],
): { logical: LogicalType; take: (count: number) => Value[] } {
  const flat = cells.flatMap((cell) =>
    cell === null || typeof cell === 'string' ? [] : parts(cell),
  );
  const { logical, values } = nativeValues(type, flat);
  let taken = 0;
  return { logical, take: (count) => values.slice(taken, (taken += count)) };
}

function planList(type: Of<'array'>, cells: readonly Cell[]): [LogicalType, Create] {
  // An array of several dimensions from another engine is a list of lists here.
  const nests = (cell: Cell): boolean => Array.isArray(cell) && cell.some(Array.isArray);
  const element = type.dimensions && type.element.kind !== 'array' && cells.some(nests);
  const { logical, take } = partsOf(element ? type : type.element, cells, (cell) => cell as Cell[]);
  const create: Create = (cell) =>
    Array.isArray(cell) ? duckdb.create_list_value(logical, take(cell.length)) : undefined;
  return [duckdb.create_list_type(logical), create];
}

function planStruct({ fields }: Of<'record'>, cells: readonly Cell[]): [LogicalType, Create] {
  // A variant may hold an empty object, which no STRUCT can.
  if (fields.length === 0) return [JSON_TEXT, () => cast(duckdb.create_varchar('{}'), JSON_TEXT)];
  const parts = fields.map(({ name, type }) =>
    partsOf(type, cells, (cell) => [(cell as Record<string, Cell>)[name] ?? null]),
  );
  const names = fields.map(({ name }) => name);
  const types = parts.map(({ logical }) => logical);
  const logical = duckdb.create_struct_type(types, names);
  const next = (): Value[] => parts.flatMap(({ take }) => take(1));
  const create: Create = (cell) =>
    typeof cell === 'string' ? undefined : duckdb.create_struct_value(logical, next());
  return [logical, create];
}

function planMap(type: Of<'map'>, cells: readonly Cell[]): [LogicalType, Create] {
  const keys = partsOf(type.key, cells, (cell) => [...(cell as Map<Cell, Cell>).keys()]);
  const values = partsOf(type.value, cells, (cell) => [...(cell as Map<Cell, Cell>).values()]);
  const logical = duckdb.create_map_type(keys.logical, values.logical);
  const create: Create = (cell) =>
    cell instanceof Map
      ? duckdb.create_map_value(logical, keys.take(cell.size), values.take(cell.size))
      : undefined;
  return [logical, create];
}

function planVariant(type: DataType): [LogicalType, Create] {
  const { members, logical = variantLogical() } = type as Partial<DuckType>;
  const as = (target: LogicalType, own: DataType, cell: Cell): Value => {
    const value = cast(nativeValues(own, [cell]).values[0]!, target);
    if (value) return value;
    throw new DbError('bind', `this ${own.name} cannot be stored as ${type.name}`);
  };
  const create: Create = (typed) => {
    if (!(typed instanceof TypedCell)) return undefined;
    if (!members) return as(logical, typed.type, typed.cell);
    const { tag, cell } = unionMember(members, typed);
    const member = members[tag]!.type;
    return duckdb.create_union_value(logical, tag, as(member.logical, member, cell));
  };
  return [logical, create];
}
