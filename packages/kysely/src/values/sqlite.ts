import { t, type Conn, type Rows } from '@rowkit/core';
import type { QueryResult } from 'kysely';
import { convertedObjects, toBuffer, type Values } from './values.ts';

function read(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  return value instanceof Uint8Array ? toBuffer(value) : value;
}

/** better-sqlite3 binds every number as a real, so that `? / 2` keeps its fraction. */
function write(value: unknown): unknown {
  return typeof value === 'number' ? t.float64.of(value) : (value ?? null);
}

/** An insert that stored no row has the connection's last rowid, whichever statement made it. */
async function insertResult(rows: Rows, conn: Conn): Promise<QueryResult<never>> {
  const rowid = rows.lastInsertRowid ?? (await conn.one(t.int64, 'select last_insert_rowid()'));
  return { rows: [], numAffectedRows: BigInt(rows.changed), insertId: BigInt(rowid!) };
}

/** The values of Kysely on better-sqlite3. */
export const sqliteValues: Values = {
  parameters: (parameters) => parameters.map(write),
  objects: (rows) => convertedObjects(rows, () => read),
  result(rows, conn) {
    if (rows.columns.length > 0) return { rows: this.objects(rows) };
    if (rows.command === 'INSERT' || rows.command === 'REPLACE') return insertResult(rows, conn);
    return { rows: [], numAffectedRows: BigInt(rows.changed) };
  },
};
