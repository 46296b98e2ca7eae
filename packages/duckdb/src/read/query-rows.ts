import type { Connection } from '@duckdb/node-bindings';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { ResultReader } from '../read/result-reader.ts';

/** The rows of one of the adapter's own queries. */
export async function queryRows<Row extends Cell[]>(
  connection: Connection,
  sql: string,
): Promise<Row[]> {
  const result = await duckdb.query(connection, sql);
  const reader = ResultReader.of(result);
  const width = reader.layout.fields.length;
  const rows: Row[] = [];
  for (let index = 0; index < duckdb.result_chunk_count(result); index++) {
    const { cells } = reader.read(duckdb.result_get_chunk(result, index));
    for (let at = 0; at < cells.length; at += width) rows.push(cells.slice(at, at + width) as Row);
  }
  return rows;
}
