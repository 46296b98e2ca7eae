import type { InputRows } from '../api/appender.ts';
import type { LoadOptions } from '../api/options.ts';
import { Stream } from '../calls/stream.ts';
import type { OpenStream } from '../connection/call-queue.ts';
import { withConnection, type Executor, type Lease } from '../connection/executor.ts';
import { DbError } from '../errors.ts';
import { checkOptions, loadRules } from '../options/rules.ts';
import { queryChannel, startTrace } from '../telemetry/tracing.ts';
import { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { ignore } from '../waiting/promises.ts';
import { checkRows, eachRow } from './each-row.ts';
import { RowEncoder } from './row-encoder.ts';
import { findTable, RowBuffer, TableWriter } from './table-writer.ts';

/** Wraps what the caller's own rows or `onProgress` threw, which is passed on untouched. */
class CallerError {
  constructor(readonly thrown: unknown) {}
}

/** Stores all of `rows` or none. */
export async function load(
  executor: Executor,
  table: string,
  rows: InputRows,
  options: LoadOptions = {},
): Promise<number> {
  const { environment } = executor;
  const started = performance.now();
  const endTrace = startTrace(queryChannel, { engine: environment.engine, table });
  try {
    checkOptions(options, loadRules);
    checkRows(rows);
    const deadlines = new Deadlines(options, environment.timeout);
    return await withConnection(executor, deadlines.step(), (lease) =>
      store(lease, table, rows, options, deadlines),
    );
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
  const table = await findTable(connection, name, options, deadlines);
  let buffer: RowBuffer | undefined;
  let writer: TableWriter | undefined;
  let writing: Promise<void> | undefined;
  let sent = 0;
  /** Set by the load's own failure, which tells it from one of the caller's iterator. */
  let failure: unknown;

  const start = (sample: unknown): RowBuffer => {
    const encoder = new RowEncoder(table, options.columns, sample);
    writer = new TableWriter(connection, table, encoder, deadlines);
    return (buffer = new RowBuffer(encoder));
  };
  const send = async (): Promise<void> => {
    const batch = buffer!.take();
    writing = writer!.write(batch);
    await writing.catch((error: unknown) => Promise.reject((failure ??= error)));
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
    if (options.columns) start(undefined);
    await Deadline.race(Deadline.first(connection.transaction.deadline, deadlines.whole), feed());
    await writer?.flush();
    return sent;
  } catch (error) {
    failure ??= error;
    await writing?.catch(ignore);
    await writer?.discard();
    throw error;
  } finally {
    if (queue?.openStream === openStream) queue.openStream = undefined;
  }
}
