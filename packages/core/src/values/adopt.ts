import { types } from 'node:util';

/** A built-in value from another realm, such as Jest's or `node:vm`'s, as one of this realm. */
export function adopt(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || isLocal(value)) return value;
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.length);
  if (types.isArrayBuffer(value)) return new Uint8Array(value).slice().buffer;
  return types.isMap(value) ? new Map(value) : value;
}

function isLocal(value: object): boolean {
  return value instanceof Object;
}
