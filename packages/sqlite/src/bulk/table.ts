import { DbError } from '@rowkit/core';
import { quoteName, type Table, type TableColumn } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import type { Scheduler } from '../locks/scheduler.ts';
import { columnType } from '../read/column-type.ts';
import { encode } from '../write/encode.ts';
import { enforcingEncoder } from '../write/enforcing-encoder.ts';
import { insertWriter } from './writer.ts';

interface ColumnInfo {
  name: string;
  type: string;
  /** 1 for a virtual table's hidden column; 2 and 3 for generated ones. */
  hidden: number;
  /** Its place in the primary key, from 1. */
  pk: number;
}

interface TableInfo {
  strict?: number;
  wr?: number;
}

export function describeTable(
  database: Database.Database,
  scheduler: Scheduler,
  name: string,
  schema: string | undefined,
): Table {
  const found = database
    .prepare<[string, string | null], ColumnInfo>('select * from pragma_table_xinfo(?, ?)')
    .safeIntegers(false)
    .all(name, schema ?? null);
  const target = schema === undefined ? quoteName(name) : quoteName(schema, name);
  if (found.length === 0) {
    throw new DbError('not-found', `no such table: ${target}`, { table: name, schema });
  }
  const tables = database
    .prepare<[string, string | null], TableInfo>(
      // A temporary table hides one of the same name.
      `select strict, wr from pragma_table_list(?)
       where coalesce(schema = ? collate nocase, true) order by schema <> 'temp'`,
    )
    .safeIntegers(false);
  const { strict, wr: withoutRowid } = tables.get(name, schema ?? null) ?? {};
  const hasRowidKey = !withoutRowid && found.every(({ pk }) => pk <= 1);
  const columns = found
    .filter(({ hidden }) => hidden !== 1)
    .map(({ name, type, hidden, pk }): TableColumn => {
      const enforced = strict || (hasRowidKey && pk === 1 && type.toUpperCase() === 'INTEGER');
      return {
        name,
        type: columnType(type),
        generated: hidden ? 'computed' : undefined,
        encode: enforced ? enforcingEncoder(type) : encode,
      };
    });
  return { columns, write: (chosen) => insertWriter(database, scheduler, target, chosen) };
}
