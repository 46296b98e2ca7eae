import type { PreparedStatement, Result } from '@duckdb/node-bindings';
import type { Query } from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { isSeveralStatements, toDuckdbError } from '../errors.ts';
import { duckdb } from '../native.ts';
import { giveSlot, takeSlot, waitForSlot } from './thread-slots.ts';
import { isWork } from './query-traits.ts';

/** How long a statement waits for a thread before it runs without one. */
const PATIENCE = 25;
const POLL_EVERY = 2;
/** DuckDB's queue is not fair, so a statement that has waited this long runs its own tasks. */
const HELP_AFTER = 100;
const { RESULT_NOT_READY, NO_TASKS_AVAILABLE, ERROR } = duckdb.PendingState;

/**
 * Prepares text; `undefined` for one that DuckDB expands to several, as it does a PIVOT. It says so
 * straight after parsing, so nothing has run, and the text may be sent again in another way.
 */
export async function tryPrepare(
  connection: NativeConnection,
  text: string,
): Promise<PreparedStatement | undefined> {
  try {
    return await duckdb.prepare(connection.handle, text);
  } catch (error) {
    if (isSeveralStatements(toDuckdbError(error))) return undefined;
    throw error;
  }
}

/** Runs a prepared statement whose values are bound. */
export async function executePrepared(
  connection: NativeConnection,
  handle: PreparedStatement,
  streaming = false,
): Promise<Result> {
  const slot = takeSlot() || (await waitForSlot(PATIENCE));
  if (!slot && !connection.instance.mayCallJavaScript)
    return executeUnattended(connection, handle, streaming);
  try {
    connection.throwIfStopped();
    return await (streaming ? duckdb.execute_prepared_streaming : duckdb.execute_prepared)(handle);
  } finally {
    if (slot) giveSlot();
  }
}

/**
 * Runs a statement that has no markers. It is planned anew each time: DuckDB builds the tables'
 * statistics into such a plan, so that a kept one misses rows that were added since.
 */
export async function executeText(connection: NativeConnection, query: Query): Promise<Result> {
  const slot = takeSlot() || (!query.control && (await waitForSlot(PATIENCE)));
  try {
    connection.throwIfStopped();
    const unattended = !slot && isWork(query) && !connection.instance.mayCallJavaScript;
    return (
      (unattended && (await executeTextUnattended(connection, query))) ||
      (await connection.query(query.text))
    );
  } finally {
    if (slot) giveSlot();
  }
}

async function executeTextUnattended(
  connection: NativeConnection,
  { text }: Query,
): Promise<Result | undefined> {
  // One transaction, so that the plan's statistics are those of the rows that it reads.
  const own = !connection.engineInTransaction();
  if (own) await connection.queryToEnd('begin');
  let handle: PreparedStatement | undefined;
  try {
    handle = await tryPrepare(connection, text);
    const result = handle && (await executeUnattended(connection, handle, false));
    if (own) await connection.queryToEnd('commit');
    return result;
  } catch (error) {
    if (own && connection.engineInTransaction()) await connection.queryToEnd('rollback');
    throw error;
  } finally {
    if (handle) duckdb.destroy_prepare_sync(handle);
  }
}

/**
 * Leaves the work to DuckDB's own threads, until it is done or a slot comes free. This plans on
 * the calling thread, so it is not for a database that may call functions written in JavaScript.
 */
async function executeUnattended(
  connection: NativeConnection,
  handle: PreparedStatement,
  streaming: boolean,
): Promise<Result> {
  connection.throwIfStopped();
  const pending = (streaming ? duckdb.pending_prepared_streaming : duckdb.pending_prepared)(handle);
  let slot = false;
  for (const helpFrom = performance.now() + HELP_AFTER; !slot && !connection.stopped;) {
    const now = performance.now();
    const poll = now < helpFrom ? duckdb.pending_execute_check_state : duckdb.pending_execute_task;
    const state = poll(pending);
    // A statement that has finished is reported as an error with no message.
    const failure = state === ERROR && duckdb.pending_error(pending);
    if (failure) throw new Error(failure);
    if (state !== RESULT_NOT_READY && state !== NO_TASKS_AVAILABLE) break;
    // A task runs a slice at a time, and gets at most a tenth of this thread.
    slot = await waitForSlot(Math.max(POLL_EVERY, 9 * (performance.now() - now)));
  }
  try {
    return await duckdb.execute_pending(pending);
  } finally {
    if (slot) giveSlot();
  }
}
