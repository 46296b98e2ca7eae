import { DbError } from '../errors.ts';
import { placed, refuse } from '../types/write/refusal.ts';
import type { Query } from './query.ts';
import { readingOf } from './reading.ts';

/**
 * Encodes each value, and names the marker if one is refused. `takesArray` tells the markers that
 * the engine has typed as arrays; only these may be given one as the only item of an `IN (…)`.
 */
export function encodeValues<T>(
  query: Query,
  values: readonly unknown[],
  encode: (value: unknown, index: number) => T,
  takesArray?: (index: number) => boolean,
): T[] {
  const encoded = new Array<T>(values.length);
  let index = 0;
  try {
    for (; index < values.length; index++) {
      const value = values[index];
      if (typeof value === 'object' && isList(value) && !takesArray?.(index))
        checkList(query, index);
      encoded[index] = encode(value, index);
    }
  } catch (error) {
    throw placed(error, `value for ${query.markers[index]}`);
  }
  return encoded;
}

function isList(value: object | null): boolean {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof Uint8Array));
}

/** As one value the array would equal nothing, and `NOT IN` would then hold for every row. */
function checkList(query: Query, index: number): void {
  if (!readingOf(query).onlyItems.has(index)) return;
  refuse('an array is one value, not the list of an IN (…); write sql.in(sql`column`, values)');
}

/** The error for a statement in which the engine sees markers that got no value. */
export function markerMismatch(query: Query, marker = `$${query.markers.length + 1}`): DbError {
  const advice =
    query.markers.length === 0
      ? 'pass an array for $1 and ?, or an object for :name'
      : 'use one kind of marker in a statement';
  return new DbError('bind', `no value for ${marker}; ${advice}`);
}
