import type { Value } from '@duckdb/node-bindings';
import {
  formatDecimal,
  mayWiden,
  parseDecimal,
  TypedCell,
  widened,
  widenedBranch,
  type Cell,
  type DataType,
} from '@rowkit/core/driver';
import type { DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { binderFor, bindInferred, type Binder } from './binder.ts';
import { cast } from './cast.ts';
import { duckEncoder } from './encoder.ts';
import { MAX_PRECISION, nativeValues } from './values.ts';

const DOUBLE: DataType = { kind: 'float64', name: 'DOUBLE' };
/** The digits of a 64-bit integer. */
const USUAL_WHOLE = 20;

/** The binder for a marker that is compared with a `type`. It refuses nothing for not fitting. */
export function comparedBinder(type: DataType): Binder {
  const bind = binderFor(type);
  if (!mayWiden(type)) return bind;
  const item = itemOf(type);
  return (statement, marker, value) => {
    const wide = widened(type, value) ?? notFinite(type, value);
    // In a type without a zone, an instant would be read in the session's.
    if (!wide || (item.kind === 'timestamp' && item.zoned)) return bind(statement, marker, value);
    const typed = itemOf(wide.type).kind === 'decimal' ? withinDecimal(wide, item) : wide;
    binderFor(typed.type)(statement, marker, typed);
  };
}

/** The binder for a marker whose value need not fit `type`, since it is cast or is a branch. */
export function leewayBinder(
  type: DataType,
  into: DataType | 'cast' | 'compared' | 'read',
): Binder {
  return (statement, marker, value) => {
    const wide = into === 'cast' ? widened(type, value) : widenedBranch(type, value, into);
    binderFor(wide?.type ?? type)(statement, marker, wide ?? value);
  };
}

/** Binds a label as a value of its enum, and anything else as usual. */
export function labelBinder(type: DataType): Binder {
  return (statement, marker, value) => {
    const label =
      typeof value === 'string' && cast(duckdb.create_varchar(value), (type as DuckType).logical);
    if (label) duckdb.bind_value(statement, marker, label);
    else binderFor(type)(statement, marker, value);
  };
}

/** As `comparedBinder`, for the array of `= ANY($1)`, whose `type` is a list of the other side's. */
export function listBinder(type: DataType): Binder {
  const bind = comparedBinder(type);
  const item = itemOf(type) as DuckType;
  const parses = ['date', 'time', 'timestamp', 'interval', 'uuid', 'bool', 'other'].includes(
    item.kind,
  );
  // Only a session can read text in its time zone.
  const casts = parses && !(item.kind === 'timestamp' && item.zoned);
  return (statement, marker, value) => {
    // `'a' in $1` also looks into a string or a map.
    if (typeof value === 'string' || value instanceof Map)
      return bindInferred(statement, marker, value);
    // DuckDB parses a lone string that it compares, but none in a list.
    const parsed =
      casts && Array.isArray(value) && !widened(type, value) && parsedList(item, value);
    if (parsed) duckdb.bind_value(statement, marker, parsed);
    else bind(statement, marker, value);
  };
}

function parsedList(item: DuckType, items: readonly unknown[]): Value | undefined {
  if (!items.every((it) => it === null || typeof it === 'string')) return undefined;
  const { logical, values } = nativeValues(item, items.map(duckEncoder(item, false)));
  return cast(duckdb.create_list_value(logical, values), duckdb.create_list_type(item.logical));
}

function itemOf(type: DataType): DataType {
  return type.kind === 'array' ? itemOf(type.element) : type;
}

/** Other engines have NaN and the infinities among their decimals. */
function notFinite(type: DataType, value: unknown): TypedCell | undefined {
  const isSuch = type.kind === 'decimal' && typeof value === 'number' && !Number.isFinite(value);
  return isSuch ? new TypedCell(DOUBLE, value) : undefined;
}

function mapItems(cell: Cell, change: (text: string) => Cell): Cell {
  if (Array.isArray(cell)) return cell.map((item) => mapItems(item, change));
  return cell === null ? null : change(cell as string);
}

function doubles({ type, cell }: TypedCell): TypedCell {
  const like = (model: DataType): DataType =>
    model.kind === 'array' ? { ...model, element: like(model.element) } : DOUBLE;
  return new TypedCell(like(type), mapItems(cell, Number));
}

/**
 * DuckDB compares two numbers in one DECIMAL, which must hold both. So one that is too large or
 * too fine for that gives way to another that lies between the same two values of `other`.
 */
function withinDecimal(typed: TypedCell, other: DataType): TypedCell {
  if (other.kind !== 'int' && other.kind !== 'decimal') return doubles(typed);
  const scale = other.kind === 'int' ? 0 : other.scale!;
  const digits =
    other.kind === 'int' ? Math.ceil(other.bits * Math.log10(2)) : other.precision! - scale;
  const spare = MAX_PRECISION - scale - 1;
  if (digits >= spare) {
    let fits = true;
    mapItems(typed.cell, (text) => (fits &&= !!parseDecimal(text) && text.length <= MAX_PRECISION));
    return fits ? typed : doubles(typed);
  }
  const whole = Math.min(Math.max(digits, USUAL_WHOLE) + 1, spare);
  return new TypedCell(
    typed.type,
    mapItems(typed.cell, (text) => standIn(text, whole)),
  );
}

function standIn(text: string, whole: number): string {
  const beyond = 10n ** BigInt(whole - 1);
  const decimal = parseDecimal(text);
  const size = decimal && decimal.unscaled / 10n ** BigInt(decimal.scale);
  // DuckDB sorts NaN after every number.
  if (!decimal || size! >= beyond || size! <= -beyond)
    return String(text[0] === '-' ? -beyond : beyond);
  const scale = MAX_PRECISION - whole;
  if (decimal.scale <= scale) return text;
  const step = 10n ** BigInt(decimal.scale - scale + 1);
  const rest = BigInt(Math.sign(Number(decimal.unscaled % step)));
  return formatDecimal((decimal.unscaled / step) * 10n + rest, scale);
}
