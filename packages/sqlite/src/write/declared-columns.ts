import { readingOf, type Query } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

const COLUMNS = 'select name, type from pragma_table_info(?, ?)';
const lookups = new WeakMap<Database.Database, Database.Statement<unknown[], DeclaredColumn>>();

/** A column that an INSERT sets. */
export interface DeclaredColumn {
  readonly name: string;
  readonly type: string;
}

/** The columns of the table that a statement assigns values to, as they are declared now. */
export function declaredColumns(database: Database.Database, query: Query): DeclaredColumn[] {
  // A statement of SQLite's writes to one table.
  const place = readingOf(query).markers.find(({ place }) => place.kind === 'assigned')?.place;
  if (place?.kind !== 'assigned') return [];
  let lookup = lookups.get(database);
  if (!lookup) lookups.set(database, (lookup = database.prepare(COLUMNS)));
  const { parts } = place.table;
  return lookup.all(parts.at(-1), parts.at(-2) ?? null);
}
