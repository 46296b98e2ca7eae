import type { Result } from '@duckdb/node-bindings';
import type { Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { duckdb } from '../native.ts';
import { executePrepared } from './execute.ts';
import { Statement } from './statement.ts';

/** The steps that DuckDB puts around the others, to make them one whole. */
const FRAME = [duckdb.StatementType.TRANSACTION, duckdb.StatementType.SET];

/**
 * Runs a statement that DuckDB expands to several, as it does a PIVOT without an IN list: the first
 * steps find its columns. Run as one text it takes no values, and gives the result of its COMMIT.
 */
export async function executeSteps(
  connection: NativeConnection,
  query: Query,
  values: readonly unknown[],
): Promise<Result> {
  const { handle } = connection;
  const wasOpen = connection.engineInTransaction();
  const { extracted_statements: steps, statement_count: count } = await duckdb.extract_statements(
    handle,
    query.text,
  );
  if (count === 0) throw new Error(duckdb.extract_statements_error(steps));
  let result: Result | undefined;
  try {
    for (let index = 0; index < count; index++) {
      const step = await duckdb.prepare_extracted_statement(handle, steps, index);
      const statement = await Statement.from(connection, query, step, true);
      try {
        if (FRAME.includes(duckdb.prepared_statement_type(step))) {
          await connection.unstoppable(() => duckdb.execute_prepared(step));
          continue;
        }
        if (duckdb.nparams(step) > 0) statement.bind(query, values);
        result = await executePrepared(connection, step);
      } finally {
        statement.free();
      }
    }
  } catch (error) {
    if (!wasOpen && connection.engineInTransaction()) await connection.queryToEnd('rollback');
    throw error;
  }
  return result!;
}
