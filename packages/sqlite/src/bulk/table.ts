import { DbError } from '@rowkit/core';
import { quoteName, type Table, type TableColumn } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { Scheduler } from '../locks/scheduler.ts';
import { columnType } from '../read/column-type.ts';
import { encode } from '../write/encode.ts';
import { enforcingEncoder } from '../write/enforcing-encoder.ts';
import { bulkWriter } from './writer.ts';

const ROWID: TableColumn = {
  name: 'rowid',
  type: columnType('integer'),
  hidden: true,
  encode: enforcingEncoder('integer'),
};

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

/** Describes the table or view that an INSERT with this name would write to. */
export function describeTable(
  database: Database.Database,
  scheduler: Scheduler,
  name: string,
  schema: string | undefined,
): Table {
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
  return {
    columns: columnsOf(found, Boolean(table?.strict), !isView && !table?.wr),
    write: (chosen) =>
      scheduler.run(() =>
        bulkWriter(database, scheduler, { name: quoted, isView, refersToItself }, chosen),
      ),
  };
}

function columnsOf(found: ColumnInfo[], strict: boolean, hasRowid: boolean): TableColumn[] {
  const keyIsRowid = hasRowid && found.every(({ pk }) => pk <= 1);
  const columns = found.map(({ name, type, hidden, pk }): TableColumn => {
    const enforced = strict || (keyIsRowid && pk === 1 && type.toUpperCase() === 'INTEGER');
    return {
      name,
      type: columnType(type),
      generated: hidden > 1 ? 'computed' : undefined,
      hidden: hidden === 1,
      encode: enforced ? enforcingEncoder(type) : encode,
    };
  });
  // Core matches names without regard to case or underscores, and a real column comes first.
  const taken = new Set(found.map(({ name }) => name.toLowerCase().replaceAll('_', '')));
  return hasRowid && !taken.has('rowid') ? [...columns, ROWID] : columns;
}
