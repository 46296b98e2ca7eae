import { checkNesting } from '../../limits.ts';
import { adopt } from '../../values/adopt.ts';
import { Interval } from '../../values/interval.ts';
import { Timestamp } from '../../values/timestamp.ts';
import { TypedCell, type DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';
import { Param } from './param.ts';

const { bool, int32, int64, int128, anyInt, float64, text, bytes, json } = SCALARS;
const { timestamp, nanoTimestamp, interval } = SCALARS;
/** In each list, a type can stand in for those before it. */
const WIDENINGS: readonly (readonly DataType[])[] = [
  [int32, int64, int128, anyInt],
  [int32, int64, float64],
  [timestamp, nanoTimestamp],
];
const arrays = new WeakMap<DataType, DataType>();

/**
 * The narrowest type that holds a value exactly, for a marker whose type the engine cannot tell;
 * `undefined` for null. Integers get at least 32 bits, so that arithmetic on them has room.
 */
export function inferType(given: unknown, depth = 1): DataType | undefined {
  const value = adopt(given);
  switch (typeof value) {
    case 'boolean':
      return bool;
    case 'string':
      return text;
    case 'number':
      if (!Number.isSafeInteger(value) || Object.is(value, -0)) return float64;
      return (value | 0) === value ? int32 : int64;
    case 'bigint':
      if (BigInt.asIntN(64, value) === value) return int64;
      return BigInt.asIntN(128, value) === value ? int128 : anyInt;
  }
  if (value === null || value === undefined) return undefined;
  if (value instanceof Param) {
    const micro = value.type === nanoTimestamp && inferType(value.value) !== nanoTimestamp;
    return micro ? timestamp : value.type;
  }
  if (value instanceof TypedCell) {
    const open = value.type.kind === 'dynamic' || value.type.kind === 'variant';
    return open ? inferType(value.cell, depth) : value.type;
  }
  if (value instanceof Date) return timestamp;
  if (value instanceof Timestamp) return value.nanos % 1000 === 0 ? timestamp : nanoTimestamp;
  if (value instanceof Interval) return interval;
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return bytes;
  checkNesting(depth);
  if (value instanceof Map) {
    const key = commonType(value.keys(), depth);
    return { kind: 'map', name: 'map', key, value: commonType(value.values(), depth) };
  }
  if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && 'length' in value)) return json;
  const element = commonType(value as Iterable<unknown>, depth);
  return element === json ? json : arrayOf(element);
}

/** The same object for the same element. */
export function arrayOf(element: DataType): DataType {
  let type = arrays.get(element);
  if (!type) arrays.set(element, (type = { kind: 'array', name: `${element.name}[]`, element }));
  return type;
}

function commonType(values: Iterable<unknown>, depth: number): DataType {
  let common: DataType | undefined;
  let blank: DataType = text;
  for (const value of values) {
    const type = inferType(value, depth + 1);
    // An array without values says nothing about the elements of its siblings.
    if (type && Array.isArray(value) && value.every((item) => item === null)) blank = type;
    else if (type) common = common ? wider(common, type) : type;
  }
  return common && blank !== text && common.kind !== 'array' ? json : (common ?? blank);
}

function wider(a: DataType, b: DataType): DataType {
  if (a === b) return a;
  if (a.kind === 'array' && b.kind === 'array') {
    const element = wider(a.element, b.element);
    return element === json ? json : arrayOf(element);
  }
  const order = WIDENINGS.find((types) => types.includes(a) && types.includes(b));
  return order ? order[Math.max(order.indexOf(a), order.indexOf(b))]! : json;
}
