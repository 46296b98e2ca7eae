import duckdb, { type PreparedStatement } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { messageOf, quoteName, type Table, type TableColumn } from '@rowkit/core/driver';
import { describeType, type DuckType } from '../duck-type.ts';
import type { NativeConnection } from '../connect/native-connection.ts';
import { queryRows } from '../read/query-rows.ts';
import { quoteText } from '../write/quote-text.ts';
import { columnEncoder } from './column-encoder.ts';
import { sqlName, type TableName } from './table-name.ts';
import { DuckdbWriter } from './writer.ts';

/** A column of a table, with DuckDB's own description of its type. */
type DuckColumn = TableColumn & { readonly type: DuckType };

/** Finds a table as an INSERT would, and describes it. */
export async function findTable(
  connection: NativeConnection,
  table: string,
  schema: string | undefined,
): Promise<Table> {
  const written = schema === undefined ? quoteName(table) : quoteName(schema, table);
  // This fails for a missing table or a view just as the INSERT would.
  await inspect(connection, `insert into ${written} default values`, () => {});
  const name = await locate(connection, table, schema);
  const columns = await inspect(connection, `select * from ${sqlName(name)}`, columnsOf);
  await markGenerated(connection, name, columns);
  const stored = columns.filter(({ generated }) => !generated);
  return {
    columns,
    write(chosen, staged) {
      const whole = chosen.length === stored.length && !staged;
      return new DuckdbWriter(connection, name, chosen as DuckColumn[], whole ? stored : undefined);
    },
  };
}

async function inspect<T>(
  connection: NativeConnection,
  sql: string,
  read: (statement: PreparedStatement) => T,
): Promise<T> {
  const statement = await duckdb.prepare(connection.handle, sql);
  try {
    return read(statement);
  } finally {
    duckdb.destroy_prepare_sync(statement);
  }
}

function columnsOf(statement: PreparedStatement): DuckColumn[] {
  return Array.from({ length: duckdb.prepared_statement_column_count(statement) }, (_, index) => {
    const name = duckdb.prepared_statement_column_name(statement, index);
    const type = describeType(duckdb.prepared_statement_column_logical_type(statement, index));
    return { name, type, encode: columnEncoder(type) };
  });
}

/** DuckDB ignores the case of ASCII letters only. */
function sameName(a: string, b: string): boolean {
  const fold = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  return fold(a) === fold(b);
}

/** The full name of a table, which the native appender needs. A qualifier may name a catalog. */
async function locate(
  connection: NativeConnection,
  table: string,
  qualifier: string | undefined,
): Promise<TableName> {
  const found = await queryRows<[string, string, string, boolean]>(
    connection.handle,
    `select database_name, schema_name, table_name, in_search_path(database_name, schema_name) as seen
     from duckdb_tables() where lower(table_name) = lower(${quoteText(table)})
     order by temporary desc, seen desc, list_position(current_schemas(false), schema_name),
       database_name = current_database() desc, schema_name = 'main' desc`,
  );
  const names = found
    .map(([catalog, schema, table, seen]) => ({ catalog, schema, table, seen }))
    .filter((name) => sameName(name.table, table));
  const name =
    qualifier === undefined
      ? names.find(({ seen }) => seen)
      : (names.find(({ catalog }) => sameName(catalog, qualifier)) ??
        names.find(({ schema }) => sameName(schema, qualifier)));
  if (name) return name;
  throw new DbError('not-found', `no table "${table}"`, { table, schema: qualifier });
}

/** The catalog does not say which columns are generated, but the planner refuses each one. */
async function markGenerated(
  connection: NativeConnection,
  name: TableName,
  columns: DuckColumn[],
): Promise<void> {
  const appender = duckdb.appender_create_ext(
    connection.handle,
    name.catalog,
    name.schema,
    name.table,
  );
  let left = columns.length - duckdb.appender_column_count(appender);
  duckdb.appender_close_sync(appender);
  for (let index = columns.length - 1; index >= 0 && left > 0; index--) {
    const column = columns[index]!;
    const sql = `insert into ${sqlName(name)} (${quoteName(column.name)}) values (null)`;
    try {
      await inspect(connection, sql, () => {});
    } catch (error) {
      if (!messageOf(error).includes('generated column')) throw error;
      columns[index] = { ...column, generated: 'computed' };
      left--;
    }
  }
}
