import { assigning, encodeValues, readingOf, type Cell, type Query } from '@rowkit/core/driver';
import type { DeclaredColumn } from './declared-columns.ts';
import { encode } from './encode.ts';

/** Whether a statement's values are to be rounded, which takes a look at its table. */
export function rounds(query: Query): boolean {
  return query.round === true && query.writesRows;
}

/** Encodes a statement's values, and rounds each one that is assigned to its column's declared type. */
export function roundedValues(
  columns: readonly DeclaredColumn[],
  query: Query,
  values: readonly unknown[],
): Cell[] {
  const encoders = values.map(() => encode);
  const byColumn = new Map<number | string, typeof encode>();
  for (const { index, place } of readingOf(query).markers) {
    if (place.kind !== 'assigned') continue;
    const { column } = place;
    if (!byColumn.has(column)) {
      const found =
        typeof column === 'number'
          ? columns[column]
          : columns.find(({ name }) => name.toLowerCase() === column.toLowerCase());
      byColumn.set(column, assigning({ kind: 'dynamic', name: found?.type ?? '' }, encode, true));
    }
    encoders[index] = byColumn.get(column)!;
  }
  return encodeValues(query, values, (value, index) => encoders[index]!(value));
}
