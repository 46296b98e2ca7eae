import { DbError } from '../errors.ts';
import { appenderRules, checkOptions, is, type Rules } from '../options/rules.ts';
import { describe, isRecord } from '../types/write/refusal.ts';

/** Options of `sql.values` and `sql.set`. */
export interface ColumnOptions {
  /** The keys to use; all others are ignored. Give it whenever a user chooses the keys. */
  columns?: readonly string[] | undefined;
  /** Writes the key `createdAt` as the column `created_at`. */
  snakeCase?: boolean | undefined;
}

/** Objects as a table: the columns that they give, and each one's values in that order. */
export interface NamedValues {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly unknown[])[];
}

const RULES: Rules = { columns: appenderRules.columns!, snakeCase: is.boolean };

function snakeCased(key: string): string {
  return key.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();
}

/** A getter of a class counts, but not what every object inherits. */
function valueOf(object: Record<string, unknown>, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(object, key) ? undefined : object[key];
}

/** Lines up the values of `objects`, leaving out each key that has a value in none of them. */
export function namedValues(
  builder: string,
  objects: readonly unknown[],
  options: ColumnOptions | undefined,
): NamedValues {
  checkOptions(options, RULES);
  const { columns: listed, snakeCase } = options ?? {};
  const columnOf = snakeCase ? snakeCased : (key: string) => key;
  const records = objects.map((object) => {
    if (isRecord(object)) return object;
    throw new DbError('bind', `${builder} takes objects, and got ${describe(object)}`);
  });

  const candidates = new Set(listed);
  for (const record of records) for (const key of Object.keys(record)) candidates.add(key);
  const allowed = listed && new Set(listed.map(columnOf));
  const keys = [...candidates].filter(
    (key) =>
      (!allowed || allowed.has(columnOf(key))) &&
      records.some((record) => valueOf(record, key) !== undefined),
  );
  if (keys.length === 0) {
    const among = listed ? ` among ${listed.map((key) => `"${key}"`).join(', ')}` : '';
    throw new DbError('bind', `${builder} got no key${among} that has a value`);
  }

  // SQLite would take one of two such values, and drop the other without a word.
  const taken = new Map<string, string>();
  for (const key of keys) {
    const column = listed ? columnOf(key) : columnOf(key).toLowerCase();
    const other = taken.get(column);
    if (other !== undefined) {
      throw new DbError('bind', `${builder}: "${other}" and "${key}" name one column`, { column });
    }
    taken.set(column, key);
  }

  const rows = records.map((record, index) =>
    keys.map((key) => {
      const value = valueOf(record, key);
      if (value !== undefined) return value;
      const problem = `row ${index + 1} has no value for "${key}", which another row has`;
      const details = { row: index + 1, column: columnOf(key) };
      throw new DbError('bind', `${builder}: ${problem}; pass null for NULL`, details);
    }),
  );
  return { columns: keys.map(columnOf), rows };
}
