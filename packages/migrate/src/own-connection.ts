import { DbError, type Conn, type Pool } from '@rowkit/core';
import { inTransaction } from './in-transaction.ts';

/** Runs `work` on a connection outside the pool, or on the given one if it has no transaction. */
export async function withOwnConnection<R>(
  db: Pool | Conn,
  work: (conn: Conn) => Promise<R>,
): Promise<R> {
  if (!('acquire' in db)) {
    if (!(await inTransaction(db))) return work(db);
    const message =
      'migrations and restores commit by themselves, so they cannot run inside a transaction';
    throw new DbError('config', message, { engine: db.engine });
  }
  const conn = await db.connect();
  try {
    return await work(conn);
  } finally {
    // This fails only on a lost connection, and must not hide the outcome.
    await conn.close().catch(() => {});
  }
}
