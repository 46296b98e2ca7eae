import type { Type } from '@duckdb/node-bindings';
import { Interval, type Timestamp } from '@rowkit/core';
import { formatDate, formatDecimal, formatTime, timestampOf, type Cell } from '@rowkit/core/driver';
import { decimalBytes } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { dataOf, isNull, type ColumnReader } from './column.ts';

/** A type whose values all take `width` bytes, and how to decode one. */
export interface Fixed {
  readonly width: number;
  readonly decode: (data: DataView, offset: number) => Cell;
}

const T = duckdb.Type;
const WORD = 2 ** 32;
const INT64_MAX = 2n ** 63n - 1n;
const INT32_MAX = 2 ** 31 - 1;

function int64(data: DataView, offset: number): number | bigint {
  const near = data.getInt32(offset + 4, true) * WORD + data.getUint32(offset, true);
  return Number.isSafeInteger(near) ? near : data.getBigInt64(offset, true);
}

function uint64(data: DataView, offset: number): number | bigint {
  const near = data.getUint32(offset + 4, true) * WORD + data.getUint32(offset, true);
  return Number.isSafeInteger(near) ? near : data.getBigUint64(offset, true);
}

function int128(data: DataView, offset: number): number | bigint {
  const sign = data.getInt32(offset + 4, true) >> 31;
  if (data.getInt32(offset + 8, true) === sign && data.getInt32(offset + 12, true) === sign) {
    return int64(data, offset);
  }
  return (data.getBigInt64(offset + 8, true) << 64n) | data.getBigUint64(offset, true);
}

function uint128(data: DataView, offset: number): number | bigint {
  const high = data.getBigUint64(offset + 8, true);
  return high === 0n ? uint64(data, offset) : (high << 64n) | data.getBigUint64(offset, true);
}

function date(data: DataView, offset: number): string {
  const days = data.getInt32(offset, true);
  return formatDate(Math.abs(days) === INT32_MAX ? days * Infinity : days);
}

function instant(data: DataView, offset: number, perSecond: number): Timestamp {
  const ticks = int64(data, offset);
  if (typeof ticks === 'bigint') return distantInstant(ticks, BigInt(perSecond));
  let seconds = Math.floor(ticks / perSecond);
  // The quotient is rounded, so it may have reached the next second.
  if (seconds * perSecond > ticks) seconds--;
  return timestampOf(seconds, ((ticks - seconds * perSecond) * (1e9 / perSecond)) | 0);
}

function distantInstant(ticks: bigint, perSecond: bigint): Timestamp {
  if (ticks === INT64_MAX || ticks === -INT64_MAX) return timestampOf(Number(ticks) * Infinity, 0);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const nanos = Number(fraction * (1_000_000_000n / perSecond));
  return timestampOf(Number((ticks - fraction) / perSecond), nanos);
}

function interval(data: DataView, offset: number): Interval {
  const microseconds = data.getBigInt64(offset + 8, true);
  return new Interval(data.getInt32(offset, true), data.getInt32(offset + 4, true), microseconds);
}

function zonedTime(data: DataView, offset: number): string {
  return duckdb.get_varchar(duckdb.create_time_tz_value({ bits: data.getBigUint64(offset, true) }));
}

const HEX = Buffer.from('0123456789abcdef');
const UUID_DIGITS = [34, 32, 30, 28, 26, 24, 21, 19, 16, 14, 11, 9, 6, 4, 2, 0];
const uuidText = Buffer.alloc(36, '-');

/** A uuid is a little-endian integer with its top bit flipped, so that it sorts as its text does. */
function uuid(data: DataView, offset: number): string {
  for (let i = 0; i < 16; i++) {
    const byte = data.getUint8(offset + i) ^ (i === 15 ? 0x80 : 0);
    uuidText[UUID_DIGITS[i]!] = HEX[byte >> 4]!;
    uuidText[UUID_DIGITS[i]! + 1] = HEX[byte & 15]!;
  }
  return uuidText.toString('latin1');
}

function fixed(width: number, decode: Fixed['decode']): Fixed {
  return { width, decode };
}

/** The types of fixed width that have no parameters. */
export const FIXED_TYPES: ReadonlyMap<Type, Fixed> = new Map([
  [T.BOOLEAN, fixed(1, (data, at) => data.getUint8(at) !== 0)],
  [T.TINYINT, fixed(1, (data, at) => data.getInt8(at))],
  [T.SMALLINT, fixed(2, (data, at) => data.getInt16(at, true))],
  [T.INTEGER, fixed(4, (data, at) => data.getInt32(at, true))],
  [T.BIGINT, fixed(8, int64)],
  [T.HUGEINT, fixed(16, int128)],
  [T.UTINYINT, fixed(1, (data, at) => data.getUint8(at))],
  [T.USMALLINT, fixed(2, (data, at) => data.getUint16(at, true))],
  [T.UINTEGER, fixed(4, (data, at) => data.getUint32(at, true))],
  [T.UBIGINT, fixed(8, uint64)],
  [T.UHUGEINT, fixed(16, uint128)],
  [T.FLOAT, fixed(4, (data, at) => data.getFloat32(at, true))],
  [T.DOUBLE, fixed(8, (data, at) => data.getFloat64(at, true))],
  [T.DATE, fixed(4, date)],
  [T.TIME, fixed(8, (data, at) => formatTime(Number(int64(data, at)) * 1000))],
  [T.TIME_NS, fixed(8, (data, at) => formatTime(Number(int64(data, at))))],
  [T.TIME_TZ, fixed(8, zonedTime)],
  [T.TIMESTAMP_S, fixed(8, (data, at) => instant(data, at, 1))],
  [T.TIMESTAMP_MS, fixed(8, (data, at) => instant(data, at, 1e3))],
  [T.TIMESTAMP, fixed(8, (data, at) => instant(data, at, 1e6))],
  [T.TIMESTAMP_TZ, fixed(8, (data, at) => instant(data, at, 1e6))],
  [T.TIMESTAMP_NS, fixed(8, (data, at) => instant(data, at, 1e9))],
  [T.INTERVAL, fixed(16, interval)],
  [T.UUID, fixed(16, uuid)],
]);

const UNSCALED: Readonly<Record<number, Type>> = {
  2: T.SMALLINT,
  4: T.INTEGER,
  8: T.BIGINT,
  16: T.HUGEINT,
};

/** A decimal, which is stored as the narrowest integer that holds its digits. */
export function fixedDecimal(precision: number, scale: number): Fixed {
  const { width, decode } = FIXED_TYPES.get(UNSCALED[decimalBytes(precision)]!)!;
  return fixed(width, (data, at) => formatDecimal(decode(data, at) as number | bigint, scale));
}

/** Reads a column of any type of fixed width. */
export function fixedReader({ width, decode }: Fixed): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    const data = dataOf(vector, count * width);
    for (let row = 0; row < count; row++, at += stride) {
      if (!isNull(valid, row)) cells[at] = decode(data, row * width);
    }
  };
}
