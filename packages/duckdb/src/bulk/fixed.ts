import type { Interval, Timestamp } from '@rowkit/core';
import { parseTime, timestampNanos, timestampSeconds, type Cell } from '@rowkit/core/driver';
import { decimalBytes, enumBytes, enumPositions, type DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { daysOf, ticksOf } from '../write/ticks.ts';
import { isPlainDecimal, isPlainUuid } from '../write/values.ts';
import { NEEDS_ENGINE, scratch, writeData, writeNulls, type VectorWriter } from './vector.ts';

/** Stores one value. It gives `false` for text that is left to the engine. */
type Put<C> = (data: DataView, offset: number, cell: C) => void | false;

const WORD = 2 ** 32;

function putInt64(data: DataView, offset: number, value: number | bigint): void {
  if (typeof value === 'bigint') return data.setBigInt64(offset, value, true);
  const high = Math.floor(value / WORD);
  data.setUint32(offset, value - high * WORD, true);
  data.setInt32(offset + 4, high, true);
}

function putInt128(data: DataView, offset: number, value: number | bigint): void {
  putInt64(data, offset, value);
  putInt64(data, offset + 8, typeof value === 'bigint' ? value >> 64n : value < 0 ? -1 : 0);
}

/** By width in bytes. The low bytes are the same whether the type is signed or not. */
const INTEGERS: Readonly<Record<number, Put<number | bigint>>> = {
  1: (data, offset, value) => data.setInt8(offset, value as number),
  2: (data, offset, value) => data.setInt16(offset, value as number, true),
  4: (data, offset, value) => data.setInt32(offset, value as number, true),
  8: putInt64,
  16: putInt128,
};

/** `takesText` tells whether the type's own cells are strings. */
function writer<C>(width: number, put: Put<C>, takesText = false): VectorWriter {
  return (vector, cells, count, first, stride) => {
    const buffer = scratch(count * width);
    const data = new DataView(buffer);
    let nulls = false;
    for (let row = 0, at = first; row < count; row++, at += stride) {
      const cell = cells[at] as Cell;
      if (cell === null) nulls = true;
      else if (typeof cell === 'string' && !takesText) return NEEDS_ENGINE;
      else if (put(data, row * width, cell as C) === false) return NEEDS_ENGINE;
    }
    if (nulls) writeNulls(vector, cells, count, first, stride);
    return writeData(vector, buffer, count * width);
  };
}

/** For a type whose cells are strings, and which is stored as an integer. */
function parsing(
  width: number,
  parse: (text: string) => number | bigint | undefined,
): VectorWriter {
  const putInteger = INTEGERS[width]!;
  const put: Put<string> = (data, offset, text) => {
    const value = parse(text);
    return value !== undefined && putInteger(data, offset, value);
  };
  return writer(width, put, true);
}

/** Core's encoder has given the text the scale of its column. */
function unscaled(text: string): number | bigint | undefined {
  if (!isPlainDecimal(text)) return undefined;
  const digits = text.replace('.', '');
  return digits.length <= 15 ? Number(digits) : BigInt(digits);
}

function timestampWriter(digits: number): VectorWriter {
  const perSecond = 10 ** digits;
  const nanosPerTick = 1e9 / perSecond;
  return writer<Timestamp | number>(8, (data, offset, cell) => {
    if (typeof cell === 'number') {
      return putInt64(data, offset, Math.abs(cell) < 9e12 ? cell * 1000 : BigInt(cell) * 1000n);
    }
    const whole = timestampSeconds(cell) * perSecond;
    const exact = Math.abs(whole) < 9e15;
    putInt64(
      data,
      offset,
      exact ? whole + timestampNanos(cell) / nanosPerTick : ticksOf(cell, digits),
    );
  });
}

const putInterval: Put<Interval> = (data, offset, { months, days, microseconds }) => {
  data.setInt32(offset, months, true);
  data.setInt32(offset + 4, days, true);
  data.setBigInt64(offset + 8, microseconds, true);
};

/** A little-endian integer with its top bit flipped. */
const putUuid: Put<string> = (data, offset, text) => {
  if (!isPlainUuid(text)) return false;
  for (let byte = 15, at = 0; byte >= 0; byte--, at += 2) {
    if (text[at] === '-') at++;
    const high = text.charCodeAt(at);
    const low = text.charCodeAt(at + 1);
    const value = (((high & 15) + (high >> 6) * 9) << 4) | ((low & 15) + (low >> 6) * 9);
    data.setUint8(offset + byte, byte === 15 ? value ^ 0x80 : value);
  }
};

/** The writer for a type of fixed width; `undefined` for any other. */
export function fixedWriter(type: DuckType): VectorWriter | undefined {
  switch (type.kind) {
    case 'bool':
      return writer<boolean>(1, (data, offset, cell) => data.setUint8(offset, cell ? 1 : 0));
    case 'int':
      return type.bits === Infinity ? undefined : writer(type.bits / 8, INTEGERS[type.bits / 8]!);
    case 'float32':
      return writer<number>(4, (data, offset, cell) => data.setFloat32(offset, cell, true));
    case 'float64':
      return writer<number>(8, (data, offset, cell) => data.setFloat64(offset, cell, true));
    case 'decimal':
      return parsing(decimalBytes(type.precision!), unscaled);
    case 'date':
      return parsing(4, daysOf);
    case 'time': {
      const nanosPerTick = type.id === duckdb.Type.TIME_NS ? 1 : 1000;
      return parsing(8, (text) => {
        const nanos = parseTime(text);
        return nanos === undefined ? undefined : nanos / nanosPerTick;
      });
    }
    case 'timestamp':
      return timestampWriter(type.digits);
    case 'interval':
      return writer(16, putInterval);
    case 'uuid':
      return writer(16, putUuid, true);
    case 'enum': {
      const positions = enumPositions(type.logical);
      return parsing(enumBytes(type.logical), (label) => positions.get(label));
    }
    default:
      return undefined;
  }
}
