import { assigning, encodeValues, readingOf, type Cell, type Query } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { encode } from './encode.ts';

const COLUMNS = 'select name, type from pragma_table_info(?, ?)';
const lookups = new WeakMap<Database.Database, Database.Statement<unknown[], DeclaredColumn>>();

interface DeclaredColumn {
  readonly name: string;
  readonly type: string;
}

/** The columns that an INSERT sets, as they are declared now. */
function columnsOf(database: Database.Database, parts: readonly string[]): DeclaredColumn[] {
  let lookup = lookups.get(database);
  if (!lookup) lookups.set(database, (lookup = database.prepare(COLUMNS)));
  return lookup.all(parts.at(-1), parts.at(-2) ?? null);
}

/** Encodes a statement's values, and rounds each one that is assigned to its column's declared type. */
export function roundedValues(
  database: Database.Database,
  query: Query,
  values: readonly unknown[],
): Cell[] {
  const encoders = values.map(() => encode);
  const byColumn = new Map<number | string, typeof encode>();
  let columns: DeclaredColumn[] | undefined;
  for (const { index, place } of readingOf(query).markers) {
    if (place.kind !== 'assigned') continue;
    // A statement of SQLite's writes to one table.
    const { table, column } = place;
    if (!byColumn.has(column)) {
      columns ??= columnsOf(database, table.parts);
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
