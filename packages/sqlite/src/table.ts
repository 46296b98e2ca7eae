import { DbError } from '@rowkit/core';
import {
  quoteName,
  type Batch,
  type BulkWriter,
  type MaybePromise,
  type Table,
  type TableColumn,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { enforcingEncoder } from './column-encoder.ts';
import { dialect } from './dialect.ts';
import type { Gate } from './gate.ts';
import { encode, typeOf } from './statement.ts';

/** Past this many, a longer statement is no faster. */
const ROWS_PER_INSERT = 64;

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
  gate: Gate,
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
        type: typeOf(type),
        generated: hidden ? 'computed' : undefined,
        encode: enforced ? enforcingEncoder(type) : encode,
      };
    });
  return { columns, write: (chosen) => insertWriter(database, gate, target, chosen) };
}

function insertWriter(
  database: Database.Database,
  gate: Gate,
  target: string,
  columns: readonly TableColumn[],
): BulkWriter {
  const width = columns.length;
  const perInsert = Math.min(ROWS_PER_INSERT, Math.floor(dialect.maxParameters / width));
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  const tuple = `(${columns.map(() => '?').join(', ')})`;
  const insertOf = (rows: number): Database.Statement =>
    database.prepare(
      `insert into ${target} (${names}) values ${Array(rows).fill(tuple).join(', ')}`,
    );
  let full: Database.Statement | undefined;

  const write = ({ cells, count }: Batch): MaybePromise<void> => {
    // Kept outside the work, so that a second try after a lock goes on where the first stopped.
    let done = 0;
    return gate.enter(() => {
      gate.claimWrite();
      while (done < count) {
        const rows = Math.min(perInsert, count - done);
        const insert = rows === perInsert ? (full ??= insertOf(rows)) : insertOf(rows);
        insert.run(...cells.slice(done * width, (done + rows) * width));
        done += rows;
      }
    });
  };
  return { write, finish: () => undefined, discard: () => undefined };
}
