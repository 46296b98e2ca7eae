import type { Skipped } from '../api.ts';
import type { ForeignKey } from './schema.ts';

/** The reason for all that a copy never takes along. */
export const NOT_COPIED = 'it is written in SQL of its own, which is not translated';

/** The reason for a comment. */
export const NO_COMMENTS = 'comments are not copied';

/** The reason for a type of the user's that comes along with no column. */
export const UNUSED_TYPE = 'a type is created only for the columns that need it';

/** Something of a column that is left behind. */
export function ofColumn(kind: string, table: string, column: string, reason: string): Skipped {
  return { kind, name: `${table}.${column}`, table, reason };
}

/** A foreign key, or something of it, that is left behind. */
export function ofForeignKey(
  table: string,
  key: Pick<ForeignKey, 'columns' | 'parent'>,
  reason: string,
  kind = 'foreign key',
): Skipped {
  return { kind, name: `${table} (${key.columns.join(', ')}) to ${key.parent}`, table, reason };
}
