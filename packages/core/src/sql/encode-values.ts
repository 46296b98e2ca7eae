import { DbError } from '../errors.ts';
import { placed } from '../types/write/refusal.ts';
import type { Query } from './query.ts';

/** Encodes each value, and names the marker if one is refused. */
export function encodeValues<T>(
  query: Query,
  values: readonly unknown[],
  encode: (value: unknown, index: number) => T,
): T[] {
  const encoded = new Array<T>(values.length);
  let index = 0;
  try {
    for (; index < values.length; index++) encoded[index] = encode(values[index], index);
  } catch (error) {
    throw placed(error, `value for ${query.markers[index]}`);
  }
  return encoded;
}

/** The error for a statement in which the engine sees markers that got no value. */
export function markerMismatch(query: Query, marker = `$${query.markers.length + 1}`): DbError {
  const advice =
    query.markers.length === 0
      ? 'pass an array for $1 and ?, or an object for :name'
      : 'use one kind of marker in a statement';
  return new DbError('bind', `no value for ${marker}; ${advice}`);
}
