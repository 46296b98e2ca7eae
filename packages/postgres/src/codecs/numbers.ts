import type { Cell } from '@rowkit/core/driver';
import { int16At, int32At, uint32At } from '../wire/bytes.ts';
import { binaryCodec, checkSize, type Codec } from './codec.ts';

const scratch = new DataView(new ArrayBuffer(8));

/** A number where that is exact, else a bigint. */
export function int64At(bytes: Buffer, at: number): number | bigint {
  const high = int32At(bytes, at);
  const low = int32At(bytes, at + 4);
  if (high === low >> 31) return low;
  const value = high * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(value) ? value : bytes.readBigInt64BE(at);
}

function floatText(cell: Cell): string {
  return Object.is(cell, -0) ? '-0' : String(cell);
}

export const bool: Codec = binaryCodec(
  16,
  { kind: 'bool', name: 'bool' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 1);
      return bytes[start] !== 0;
    },
    write(out, cell) {
      if (typeof cell !== 'boolean') return false;
      out.byte(cell ? 1 : 0);
      return true;
    },
  },
);

export const int2: Codec = binaryCodec(
  21,
  { kind: 'int', name: 'int2', bits: 16, signed: true },
  {
    read(bytes, start, end) {
      checkSize(start, end, 2);
      return int16At(bytes, start);
    },
    write(out, cell) {
      if (typeof cell !== 'number') return false;
      out.int16(cell);
      return true;
    },
  },
);

export const int4: Codec = binaryCodec(
  23,
  { kind: 'int', name: 'int4', bits: 32, signed: true },
  {
    read(bytes, start, end) {
      checkSize(start, end, 4);
      return int32At(bytes, start);
    },
    write(out, cell) {
      if (typeof cell !== 'number') return false;
      out.int32(cell);
      return true;
    },
  },
);

export const oid: Codec = binaryCodec(
  26,
  { kind: 'int', name: 'oid', bits: 32, signed: false },
  {
    read(bytes, start, end) {
      checkSize(start, end, 4);
      return uint32At(bytes, start);
    },
    write: int4.write,
  },
);

export const int8: Codec = binaryCodec(
  20,
  { kind: 'int', name: 'int8', bits: 64, signed: true },
  {
    read(bytes, start, end) {
      checkSize(start, end, 8);
      return int64At(bytes, start);
    },
    write(out, cell) {
      if (typeof cell !== 'number' && typeof cell !== 'bigint') return false;
      out.int64(cell);
      return true;
    },
  },
);

export const float4: Codec = binaryCodec(
  700,
  { kind: 'float32', name: 'float4' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 4);
      scratch.setInt32(0, int32At(bytes, start));
      return scratch.getFloat32(0);
    },
    write(out, cell) {
      if (typeof cell !== 'number') return false;
      out.float32(cell);
      return true;
    },
    text: floatText,
  },
);

export const float8: Codec = binaryCodec(
  701,
  { kind: 'float64', name: 'float8' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 8);
      scratch.setInt32(0, int32At(bytes, start));
      scratch.setInt32(4, int32At(bytes, start + 4));
      return scratch.getFloat64(0);
    },
    write(out, cell) {
      if (typeof cell !== 'number') return false;
      out.float64(cell);
      return true;
    },
    text: floatText,
  },
);
