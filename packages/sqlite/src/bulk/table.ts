import { DbError } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { Destination } from './writer.ts';

interface ColumnInfo {
  name: string;
  type: string;
  /** 1 for a virtual table's hidden column; 2 and 3 for generated ones. */
  hidden: number;
  /** Its place in the primary key, from 1. */
  pk: number;
}

interface TableInfo {
  schema: string;
  type: string;
  strict: number;
  /** WITHOUT ROWID. */
  wr: number;
}

/** All that a load must know of a table, as plain data. */
export interface FoundTable extends Destination {
  readonly columns: readonly ColumnInfo[];
  readonly strict: boolean;
  readonly hasRowid: boolean;
}

/** Finds the table or view that an INSERT with this name would write to. */
export function findTable(
  database: Database.Database,
  name: string,
  schema: string | undefined,
): FoundTable {
  const ask = <Row>(text: string, inSchema: string | undefined): Row[] =>
    database
      .prepare<[object], Row>(text)
      .safeIntegers(false)
      .all({ name, schema: inSchema ?? null });
  const quoted = schema === undefined ? quoteName(name) : quoteName(schema, name);
  const found = ask<ColumnInfo>('select * from pragma_table_xinfo(:name, :schema)', schema);
  if (found.length === 0) {
    throw new DbError('not-found', `no such table: ${quoted}`, { table: name, schema });
  }
  const tables = ask<TableInfo>(
    'select * from pragma_table_list(:name) where coalesce(schema = :schema collate nocase, true)',
    schema,
  );
  // A temporary table hides one of the same name.
  const table = tables.find((each) => each.schema === 'temp') ?? tables[0];
  const isView = table?.type === 'view';
  const selfReferences = `select 1 from pragma_foreign_keys, pragma_foreign_key_list(:name, :schema)
    where foreign_keys and "table" = :name collate nocase`;
  const refersToItself = ask(selfReferences, table?.schema).length > 0;
  const [strict, hasRowid] = [Boolean(table?.strict), !isView && !table?.wr];
  return { name: quoted, isView, refersToItself, columns: found, strict, hasRowid };
}
