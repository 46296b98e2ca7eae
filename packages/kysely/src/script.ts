import { DbError, type CallOptions, type Conn, type Tx } from '@rowkit/core';

/** Begins a transaction, unless a raw `BEGIN` has. */
async function beginIfNone(conn: Conn): Promise<Tx | undefined> {
  try {
    return await conn.begin();
  } catch (error) {
    if (error instanceof DbError && error.kind === 'busy') return undefined;
    throw error;
  }
}

/**
 * Whether the statement that a script failed at begins or ends a transaction. A `Tx` looks for those
 * before it runs any of a script, and names the first. So none of the script has run, and nor does
 * this trial, which always has one.
 */
async function failedAtBoundary(error: unknown, tx: Tx): Promise<boolean> {
  if (!(error instanceof DbError) || error.kind !== 'unsupported' || !error.sql) return false;
  const refusal = await tx.script(`${error.sql}\n;\nrollback`).catch((thrown: unknown) => thrown);
  return refusal instanceof DbError && refusal.kind === 'unsupported' && refusal.line === 1;
}

/**
 * Runs several statements in one transaction, as pg does, unless they begin or end their own.
 * Resolves to the state of the connection's transaction afterwards.
 */
export async function runScript(
  conn: Conn,
  text: string,
  options: CallOptions | undefined,
): Promise<'open' | 'ended'> {
  const tx = await beginIfNone(conn);
  try {
    if (tx) {
      await tx.script(text, options);
      await tx.commit();
      return 'ended';
    }
  } catch (error) {
    if (!(await failedAtBoundary(error, tx!))) throw error;
  } finally {
    await tx?.[Symbol.asyncDispose]();
  }
  await conn.script(text, options);
  const trial = await beginIfNone(conn);
  await trial?.rollback();
  return trial ? 'ended' : 'open';
}
