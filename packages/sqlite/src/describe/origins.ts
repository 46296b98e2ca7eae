import type { Query } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';

const COMPOUND = /^(COMPOUND QUERY|MERGE \(|RECURSIVE STEP)/;
const SUBQUERY = /^(CORRELATED )?SCALAR SUBQUERY/;

/**
 * Whether a column may come from several arms of a compound query, which may be in a view.
 * SQLite then reports the declared type of only one of them.
 */
export function mayMixOrigins(database: Database.Database, query: Query, writes: boolean): boolean {
  const plan = database
    .prepare<unknown[], { detail: string }>(`explain query plan ${query.text}`)
    .all(query.markers.map(() => null));
  const has = (step: RegExp): boolean => plan.some(({ detail }) => step.test(detail));
  // Apart from its subqueries, RETURNING reads only the row that was written.
  return has(COMPOUND) && (!writes || has(SUBQUERY));
}
