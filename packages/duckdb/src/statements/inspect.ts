import type { PreparedStatement } from '@duckdb/node-bindings';
import type { NativeConnection } from '../connect/native-connection.ts';
import { describeType, type DuckField } from '../duck-type.ts';
import { duckdb } from '../native.ts';

/** Prepares a statement only to `read` what DuckDB says of it. */
export async function inspect<T>(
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

/** The columns that a prepared statement returns. */
export function columnsOf(statement: PreparedStatement): DuckField[] {
  return Array.from({ length: duckdb.prepared_statement_column_count(statement) }, (_, index) => ({
    name: duckdb.prepared_statement_column_name(statement, index),
    type: describeType(duckdb.prepared_statement_column_logical_type(statement, index)),
  }));
}
