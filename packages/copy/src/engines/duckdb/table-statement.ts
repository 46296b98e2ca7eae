import type { Sequence } from '../../schema/schema.ts';
import {
  columnClause,
  createTable,
  foreignKeyClause,
  keyClause,
  quote,
  quoteText,
} from '../clauses.ts';
import type { Abilities, NewTable } from '../engine.ts';

/** What DuckDB's schemas can hold. */
export const abilities: Abilities = {
  foldsCase: true,
  nameBytes: Infinity,
  sequences: true,
  identities: false,
  fullForeignKeys: false,
  functions: {
    now: 'current_timestamp',
    nowText: "strftime(timezone('UTC', current_timestamp), '%Y-%m-%d %H:%M:%S')",
    today: 'current_date',
    time: 'localtime',
    uuid: 'uuid()',
  },
};

/** Creates a table with all of its keys, since DuckDB cannot add them later. */
export function tableStatement(table: NewTable, path: readonly string[]): string {
  // What is stored must not name the catalog, which changes with the name of the file.
  const inFile = path.slice(-1).filter((schema) => schema !== 'main');
  const nextValue = ({ name }: Sequence): string => `nextval(${quoteText(quote(...inFile, name))})`;
  return createTable(quote(...path, table.name), [
    ...table.columns.map((column) => columnClause(column, abilities, nextValue)),
    ...table.keys.map(keyClause),
    ...table.foreignKeys.map((key) => foreignKeyClause(key, inFile)),
  ]);
}
