import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CallOptions } from '../api/options.ts';
import { readRequest, textOf } from '../calls/request.ts';
import type { OpenStream } from '../connection/call-queue.ts';
import { withConnection, type Executor, type Lease } from '../connection/executor.ts';
import type { Session, Sink } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Query } from '../sql/query.ts';
import { queryChannel, startTrace, type TraceContext } from '../telemetry/tracing.ts';
import { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { ignore } from '../waiting/promises.ts';
import { CallerError, eachRow, isIterable } from './each-row.ts';

/** Empty chunks never fill the sink, and would keep a timeout from being seen. */
const CHUNKS_PER_TURN = 65_536;
/** How long data waits for more, so that the engine's refusal of it is not left to a slow source. */
const LINGER_MILLISECONDS = 20;

/** The methods of a Node stream that a source may have. */
interface MaybeStream {
  on?(event: 'error', listener: () => void): unknown;
  destroy?(): unknown;
}

/** Runs a statement that takes its data from `source`, and gives its count. It stores all or none. */
export async function feed(
  executor: Executor,
  sql: unknown,
  source: unknown,
  options: CallOptions | undefined,
  open: (session: Session, query: Query) => Promise<Sink>,
): Promise<number> {
  const { environment } = executor;
  const started = performance.now();
  const trace: TraceContext = { engine: environment.engine, sql: textOf(sql) };
  const endTrace = startTrace(queryChannel, trace);
  const stream = source as MaybeStream | undefined;
  // A stream that fails before it is read would end the process. It gives its error when it is read.
  stream?.on?.('error', ignore);
  try {
    const { plan } = readRequest(environment.planner, sql, undefined, options);
    if (!isIterable(source))
      throw new DbError('bind', 'the source must be an iterable or a stream');
    const deadlines = new Deadlines(options, environment.timeout);
    const count = await withConnection(
      executor,
      deadlines.step(),
      async (lease) => {
        const start = (session: Session): Promise<Sink> => open(session, plan);
        return await send(
          lease,
          await lease.connection.run(plan, start, deadlines.step()),
          source,
          deadlines,
        );
      },
      'caller',
    );
    Object.assign(trace, { command: plan.verb.toUpperCase(), count: 0, changed: count });
    return count;
  } catch (thrown) {
    stream?.destroy?.();
    const error =
      thrown instanceof CallerError ? thrown.thrown : environment.report(thrown, trace.sql);
    endTrace(error);
    throw error;
  } finally {
    endTrace();
    environment.metrics.queries.observe(performance.now() - started);
  }
}

async function send(
  { connection, queue }: Lease,
  sink: Sink,
  source: Iterable<unknown> | AsyncIterable<unknown>,
  deadlines: Deadlines,
): Promise<number> {
  let flushing: Promise<void> | undefined;
  /** Set by a failure of this call's own, which tells it from one of the source. */
  let failure: unknown;
  let over = false;
  let chunks = 0;
  let linger: NodeJS.Timeout | undefined;

  const flush = async (): Promise<void> => {
    clearTimeout(linger);
    linger = undefined;
    try {
      await connection.perform(() => sink.flush(), deadlines.step());
      // A source and a socket that are both ready at once would starve timers and replies.
      await nextTurn();
      flushing = undefined;
    } catch (error) {
      throw (failure = error);
    }
  };
  const flushEarly = (): void => {
    if (!over) (flushing = flush()).catch(ignore);
  };
  const take = (chunk: unknown): Promise<void> | undefined => {
    if (flushing) return flushing.then(() => take(chunk));
    try {
      if (over) throw new DbError('closed', 'the statement has ended');
      if (sink.add(chunk) || ++chunks % CHUNKS_PER_TURN === 0) return (flushing = flush());
      linger ??= setTimeout(flushEarly, LINGER_MILLISECONDS);
      return undefined;
    } catch (error) {
      throw (failure = error);
    }
  };

  // The source runs meanwhile, and a call of its own would wait for this one for ever.
  const openStream: OpenStream = { name: 'a load' };
  if (queue) queue.openStream ??= openStream;
  try {
    const fed = eachRow(source, take).catch((error: unknown) => {
      throw error === failure && failure ? error : new CallerError(error);
    });
    const deadline = Deadline.first(connection.transaction.deadline, deadlines.whole);
    await Deadline.race(deadline, Promise.race([fed, sink.ended]));
    over = true;
    await flushing;
    return await connection.perform(() => sink.finish(), deadlines.step());
  } catch (error) {
    over = true;
    // A source may fail during an early flush, which a waiting engine holds up until the abort.
    if (!(error instanceof CallerError)) await flushing?.catch(ignore);
    // Its failure is what dooms a transaction.
    await connection.performAnyway(() => sink.abort()).catch(ignore);
    await flushing?.catch(ignore);
    throw error;
  } finally {
    clearTimeout(linger);
    if (queue?.openStream === openStream) queue.openStream = undefined;
  }
}
