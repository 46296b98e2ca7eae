import { DbError, type Conn } from '@rowkit/core';
import { UNTIMED } from './engines/engine.ts';

/** Whether a transaction is open on `conn`, however it was begun. */
export async function inTransaction(conn: Conn): Promise<boolean> {
  try {
    await (await conn.begin({ ...UNTIMED, readOnly: true })).rollback();
    return false;
  } catch (error) {
    if (error instanceof DbError && error.kind === 'busy') return true;
    throw error;
  }
}
