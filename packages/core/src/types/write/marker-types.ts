// The engine-neutral parts of the rules for markers that are not assigned to a column.

import { parseDecimal } from '../../values/decimal.ts';
import { TypedCell, type Cell, type DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';
import { encoderFor } from './encoder.ts';
import { arrayOf, inferType } from './infer-type.ts';
import { isLiteral } from './param.ts';

const { int64, float64, decimal, timestamp, nanoTimestamp } = SCALARS;
/** For each kind that a value of the right sort may not fit: roomier types, the cheapest first. */
const ROOMIER: Partial<Record<DataType['kind'], readonly DataType[]>> = {
  int: [int64, decimal],
  decimal: [decimal],
  float32: [float64, decimal],
  float64: [decimal],
  date: [timestamp, nanoTimestamp],
  timestamp: [timestamp, nanoTimestamp],
};

/**
 * The type for a value at a marker that has none from the engine. There is none for null. In a
 * write a fraction is a decimal, since a cast from a double to a decimal column may drop digits.
 */
export function ownType(value: unknown, inWrite: boolean): DataType | undefined {
  const type = inferType(value);
  // An array of large integers and fractions is a decimal even in a read.
  if (!type || !(inWrite || type.kind === 'array')) return type;
  if (innermost(type) !== float64) return type;
  const numbers = leaves(value);
  const isDigits = (item: unknown): boolean =>
    item === null || typeof item === 'bigint' || (Number.isFinite(item) && !Object.is(item, -0));
  const exact = inWrite || numbers.some((item) => typeof item === 'bigint');
  return exact && numbers.every(isDigits) ? withInnermost(type, decimal) : type;
}

/** Whether `widened` can give anything for a marker of this type. */
export function mayWiden(type: DataType): boolean {
  const inner = innermost(type);
  if (inner.kind === 'decimal') return inner.precision !== undefined;
  return Object.hasOwn(ROOMIER, inner.kind);
}

/**
 * For a compared value that does not fit its marker's type, such as 1.5 beside an integer: the same
 * value in a type that holds it. Nothing if it fits, or is of another sort altogether.
 */
export function widened(type: DataType, value: unknown): TypedCell | undefined {
  const inner = innermost(type);
  if (isLiteral(value) || fitted(type, value) !== undefined) return undefined;
  const exact = inner.kind === 'int' || inner.kind === 'decimal' ? wholeNumbers(value) : value;
  for (const roomier of ROOMIER[inner.kind] ?? []) {
    const wide = withInnermost(type, roomier);
    const cell = fitted(wide, exact);
    if (cell !== undefined) return new TypedCell(wide, cell);
  }
  return undefined;
}

/**
 * The same for a number in a branch, as 1.5 in `coalesce($1, 0)`. It must fit the column that it
 * goes into, if there is one, and gets that type. A fraction that is read stays a double.
 */
export function widenedBranch(
  type: DataType,
  value: unknown,
  into: DataType | 'compared' | 'read',
): TypedCell | undefined {
  const wide = isNumeric(type) ? widened(type, value) : undefined;
  if (!wide || into === 'compared') return wide;
  if (into === 'read')
    return inferType(value) === float64 ? new TypedCell(float64, value as number) : wide;
  const cell = isNumeric(into) ? fitted(into, value) : undefined;
  return cell === undefined ? undefined : new TypedCell(into, cell);
}

function isNumeric({ kind }: DataType): boolean {
  return kind === 'int' || kind === 'decimal' || kind === 'float32' || kind === 'float64';
}

function fitted(type: DataType, value: unknown): Cell | undefined {
  try {
    const cell = encoderFor(type)(value);
    if (typeof cell === 'number' || innermost(type).kind !== 'int') return cell;
    // The digits of an integer that is out of range are passed on, for the engine to refuse.
    const isDigits = (item: unknown): boolean => typeof item === 'string' && !!parseDecimal(item);
    return leaves(cell).some(isDigits) ? undefined : cell;
  } catch {
    return undefined;
  }
}

/** Past 2^53 a number's shortest digits are not its value. */
function wholeNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(wholeNumbers);
  return Number.isInteger(value) ? BigInt(value as number) : value;
}

function leaves(value: unknown): unknown[] {
  const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
  return isList ? Array.from(value as ArrayLike<unknown>).flatMap(leaves) : [value];
}

function innermost(type: DataType): DataType {
  return type.kind === 'array' ? innermost(type.element) : type;
}

function withInnermost(type: DataType, inner: DataType): DataType {
  return type.kind === 'array' ? arrayOf(withInnermost(type.element, inner)) : inner;
}
