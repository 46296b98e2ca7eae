import type { Type } from '@duckdb/node-bindings';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { geometryText } from './geometry.ts';

const T = duckdb.Type;

/** Three bytes of sign and size, then the magnitude. In a negative number all bits are flipped. */
function bignum(bytes: Uint8Array): number | bigint {
  const negative = bytes[0]! < 0x80;
  const digits = Buffer.from(bytes.subarray(3).map((byte) => (negative ? ~byte : byte)));
  const magnitude = BigInt(`0x${digits.toString('hex')}`);
  const value = negative ? -magnitude : magnitude;
  return magnitude <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
}

/** The first byte counts the unused bits at the start of the second. */
function bits(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes.subarray(1)) text += byte.toString(2).padStart(8, '0');
  return text.slice(bytes[0]);
}

/** How to decode the types that are stored as a run of bytes. */
export const BINARY_TYPES: ReadonlyMap<Type, (bytes: Uint8Array) => Cell> = new Map<
  Type,
  (bytes: Uint8Array) => Cell
>([
  [T.BLOB, (bytes) => bytes],
  [T.BIGNUM, bignum],
  [T.BIT, bits],
  [T.GEOMETRY, geometryText],
]);
