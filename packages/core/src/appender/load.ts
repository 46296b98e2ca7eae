import type { InputRows } from '../api/appender.ts';
import type { LoadOptions } from '../api/options.ts';
import { Stream } from '../calls/stream.ts';
import type { OpenStream } from '../connection/call-queue.ts';
import { withConnection, type Executor, type Lease } from '../connection/executor.ts';
import type { Table } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { checkOptions, loadRules } from '../options/rules.ts';
import { queryChannel, startTrace, type TraceContext } from '../telemetry/tracing.ts';
import { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { ignore } from '../waiting/promises.ts';
import { CallerError, checkRows, eachRow } from './each-row.ts';
import { RowBuffer } from './row-buffer.ts';
import { RowEncoder } from './row-encoder.ts';
import { TableWriter } from './table-writer.ts';

/** Stores all of `rows` or none. */
export async function load(
  executor: Executor,
  table: string,
  rows: InputRows,
  options: LoadOptions = {},
): Promise<number> {
  const { environment } = executor;
  const started = performance.now();
  const trace: TraceContext = { engine: environment.engine, table, command: 'LOAD' };
  const endTrace = startTrace(queryChannel, trace);
  try {
    checkOptions(options, loadRules);
    checkRows(rows);
    const deadlines = new Deadlines(options, environment.timeout);
    const changed = await withConnection(
      executor,
      deadlines.step(),
      (lease) => store(lease, table, rows, options, deadlines),
      'caller',
    );
    Object.assign(trace, { count: 0, changed });
    return changed;
  } catch (thrown) {
    if (rows instanceof Stream) await rows.close().catch(ignore);
    const error = thrown instanceof CallerError ? thrown.thrown : environment.report(thrown);
    endTrace(error);
    throw error;
  } finally {
    endTrace();
    environment.metrics.queries.observe(performance.now() - started);
  }
}

async function store(
  { connection, queue }: Lease,
  name: string,
  rows: InputRows,
  options: LoadOptions,
  deadlines: Deadlines,
): Promise<number> {
  const writer = new TableWriter(connection, name, options.schema, deadlines);
  // Other sources may be slow, or use the database, so no lock is taken before their first batch.
  const atHand = Array.isArray(rows) && rows.length > 0;
  let table: Table;
  let buffer: RowBuffer | undefined;
  let writing: Promise<void> | undefined;
  let sent = 0;
  /** Set by the load's own failure, which tells it from one of the caller's iterator. */
  let failure: unknown;

  const start = (sample: unknown): RowBuffer => {
    buffer = new RowBuffer(new RowEncoder(table, options.columns, sample));
    buffer.confirmed = atHand;
    return buffer;
  };
  const send = async (): Promise<void> => {
    const batch = buffer!.take();
    writing = writer.write(batch, buffer!.encoder);
    await writing.catch((error: unknown) => Promise.reject((failure ??= error)));
    buffer!.confirmed = true;
    sent += batch.count;
    if (batch.count > 0) await options.onProgress?.(sent);
  };
  const take = (row: unknown): Promise<void> | undefined => {
    try {
      if (failure) throw new DbError('closed', 'the load has ended');
      return (buffer ?? start(row)).add(row) ? send() : undefined;
    } catch (error) {
      throw (failure ??= error);
    }
  };
  const feed = async (): Promise<void> => {
    try {
      await eachRow(rows, take);
      if (buffer && !failure) await send();
    } catch (error) {
      throw error === failure && failure ? error : new CallerError(error);
    }
  };

  // The caller's iterator runs meanwhile, and a call of its own would wait for this one for ever.
  const openStream: OpenStream = { name: 'a load' };
  if (queue) queue.openStream ??= openStream;
  try {
    table = await (atHand ? writer.begin() : writer.describe());
    if (options.columns) start(undefined);
    await Deadline.race(Deadline.first(connection.transaction.deadline, deadlines.whole), feed());
    return await writer.flush();
  } catch (error) {
    failure ??= error;
    await writing?.catch(ignore);
    await writer.discard();
    throw error;
  } finally {
    if (queue?.openStream === openStream) queue.openStream = undefined;
  }
}
