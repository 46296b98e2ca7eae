import type { InputRows } from '../api/appender.ts';
import type { LoadOptions } from '../api/options.ts';
import { Stream } from '../calls/stream.ts';
import { holding, type Executor, type Hold } from '../connection/executor.ts';
import type { Occupant } from '../connection/lane.ts';
import { DbError } from '../errors.ts';
import { checkOptions, loadRules } from '../options/rules.ts';
import { queryChannel, startTrace } from '../telemetry/tracing.ts';
import { Budget, Deadline } from '../waiting/deadline.ts';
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
    const budget = new Budget(options, environment.timeout);
    return await holding(executor, budget.step(), (hold) =>
      store(hold, table, rows, options, budget),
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
  { link, lane }: Hold,
  name: string,
  rows: InputRows,
  options: LoadOptions,
  budget: Budget,
): Promise<number> {
  const table = await findTable(link, name, options, budget);
  let buffer: RowBuffer | undefined;
  let writer: TableWriter | undefined;
  let writing: Promise<void> | undefined;
  let sent = 0;
  /** Set by the load's own failure, which tells it from one of the caller's iterator. */
  let failure: unknown;

  const start = (sample: unknown): RowBuffer => {
    const encoder = new RowEncoder(table, options.columns, sample);
    writer = new TableWriter(link, table, encoder, budget);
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
  const occupant: Occupant = { name: 'a load' };
  if (lane) lane.occupant ??= occupant;
  try {
    if (options.columns) start(undefined);
    await Deadline.race(Deadline.first(link.deadline, budget.whole), feed());
    await writer?.flush();
    return sent;
  } catch (error) {
    failure ??= error;
    await writing?.catch(ignore);
    await writer?.discard();
    throw error;
  } finally {
    if (lane?.occupant === occupant) lane.occupant = undefined;
  }
}
