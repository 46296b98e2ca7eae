import { performance } from 'node:perf_hooks';
import type { Appender, InputRows } from '../api/appender.ts';
import type { Sql } from '../api/call-arguments.ts';
import type { Description } from '../api/description.ts';
import type { Tx } from '../api/handles.ts';
import type {
  AppenderOptions,
  CallOptions,
  LoadOptions,
  TransactionOptions,
} from '../api/options.ts';
import type { Queryable, RowsOfEach } from '../api/queryable.ts';
import type { RowStream } from '../api/row-stream.ts';
import type { ParamTypes, PrepareOptions, Statement } from '../api/statement.ts';
import { openAppender } from '../appender/appender.ts';
import { feed } from '../appender/feed.ts';
import { load } from '../appender/load.ts';
import { runBatch } from '../calls/batch.ts';
import { describeStatement } from '../calls/describe.ts';
import { EarlyRows } from '../calls/early-rows.ts';
import {
  readAll,
  readChanged,
  readExactlyOne,
  readObjects,
  readOne,
  readRow,
  readRows,
  type ReadResult,
} from '../calls/read-result.ts';
import { commandOf, readRequest, textOf } from '../calls/request.ts';
import { runScript } from '../calls/script.ts';
import { Stream } from '../calls/stream.ts';
import { joined, withConnection, type Executor } from '../connection/executor.ts';
import type { SessionAccess } from '../contract/driver.ts';
import type { Session } from '../contract/session.ts';
import { DbError, fillIn } from '../errors.ts';
import type { Result } from '../rows/result.ts';
import type { Row } from '../rows/row.ts';
import { countRows, type Rows } from '../rows/rows.ts';
import type { Dialect } from '../sql/dialect.ts';
import type { Plan } from '../sql/plan.ts';
import { readingOf } from '../sql/reading.ts';
import { queryChannel, traced, type TraceContext } from '../telemetry/tracing.ts';
import { checkShape, type Infer, type Shape } from '../types/shape.ts';
import { Deadline } from '../waiting/deadline.ts';
import { isPromise, type MaybePromise } from '../waiting/promises.ts';
import { DIALECT } from './dialect-of.ts';
import { prepareStatement } from './statement.ts';

/** The calls of a pool, a connection and a transaction, which differ only in their executor. */
export abstract class Calls implements Queryable {
  readonly engine: string;
  readonly #executor: Executor;

  constructor(executor: Executor) {
    this.engine = executor.environment.engine;
    this.#executor = executor;
  }

  [DIALECT](): Dialect {
    return this.#executor.environment.driver.dialect;
  }

  /** @internal Nothing if `target` is no handle. */
  static executorOf(target: unknown): Executor | undefined {
    return target instanceof Calls ? target.#executor : undefined;
  }

  exec(sql: Sql, params?: unknown, options?: unknown): Promise<number> {
    return this.#call(readChanged, undefined, sql, params, options);
  }

  query(sql: Sql, params?: unknown, options?: unknown): Promise<Rows> {
    return this.#call(readRows, undefined, sql, params, options);
  }

  row(sql: Sql, params?: unknown, options?: unknown): Promise<Row | null> {
    return this.#call(readRow, undefined, sql, params, options);
  }

  all<H extends Shape>(
    shape: H,
    sql: Sql,
    params?: unknown,
    options?: unknown,
  ): Promise<Infer<H>[]> {
    return this.#call(readAll, shape, sql, params, options) as Promise<Infer<H>[]>;
  }

  one<H extends Shape>(
    shape: H,
    sql: Sql,
    params?: unknown,
    options?: unknown,
  ): Promise<Infer<H> | null> {
    return this.#call(readOne, shape, sql, params, options) as Promise<Infer<H> | null>;
  }

  exactlyOne<H extends Shape>(
    shape: H,
    sql: Sql,
    params?: unknown,
    options?: unknown,
  ): Promise<Infer<H>> {
    return this.#call(readExactlyOne, shape, sql, params, options) as Promise<Infer<H>>;
  }

  objects(sql: Sql, params?: unknown, options?: unknown): Promise<Record<string, unknown>[]> {
    return this.#call(readObjects, undefined, sql, params, options);
  }

  batch<S extends readonly unknown[]>(
    statements: readonly unknown[],
    options?: CallOptions,
  ): Promise<RowsOfEach<S>> {
    return runBatch(joined(this.#executor), statements, options) as Promise<RowsOfEach<S>>;
  }

  script(sql: Sql, options?: CallOptions): Promise<void> {
    return runScript(joined(this.#executor), sql, options);
  }

  stream(sql: Sql, params?: unknown, options?: unknown): RowStream {
    return new Stream(joined(this.#executor), sql, params, options);
  }

  prepare<
    const P extends ParamTypes | undefined = undefined,
    H extends Shape | undefined = undefined,
  >(sql: Sql, options?: PrepareOptions<P, H>): Promise<Statement<P, H>> {
    return prepareStatement(this, joined(this.#executor), sql, options) as Promise<Statement<P, H>>;
  }

  describe(sql: Sql, options?: CallOptions): Promise<Description> {
    return describeStatement(joined(this.#executor), sql, options);
  }

  appender(table: string, options?: AppenderOptions): Promise<Appender> {
    return openAppender(joined(this.#executor), table, options);
  }

  load(table: string, rows: InputRows, options?: LoadOptions): Promise<number> {
    return load(joined(this.#executor), table, rows, options);
  }

  abstract transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R>;

  #call<T>(
    read: ReadResult<T>,
    shape: Shape | undefined,
    sql: Sql,
    params: unknown,
    options: unknown,
  ): Promise<T> {
    if (!queryChannel.hasSubscribers) return this.#run(read, shape, sql, params, options);
    const text = textOf(sql);
    const command = commandOf(this.#executor.environment.planner, text);
    const trace: TraceContext = { engine: this.engine, sql: text, command };
    return traced(queryChannel, trace, () => this.#run(read, shape, sql, params, options, trace));
  }

  async #run<T>(
    read: ReadResult<T>,
    shape: Shape | undefined,
    sql: Sql,
    params: unknown,
    callOptions: unknown,
    trace?: TraceContext,
  ): Promise<T> {
    const executor = joined(this.#executor);
    const { environment } = executor;
    const started = performance.now();
    let planned: Plan | undefined;
    let result: Result | undefined;
    try {
      if (read === readAll || read === readOne || read === readExactlyOne) checkShape(shape);
      const { plan, values, options } = readRequest(environment.planner, sql, params, callOptions);
      planned = plan;
      const deadline = Deadline.of(options?.signal, options?.timeout ?? environment.timeout);
      const builds = read === readAll || read === readObjects;
      const early = builds ? new EarlyRows(environment, shape) : undefined;
      const running = executor.run(plan, values, read !== readChanged, deadline, early);
      result = isPromise(running) ? await running : running;
      if (trace) {
        trace.count = read === readChanged ? 0 : countRows(result.batches) + (early?.count ?? 0);
        trace.changed = result.changed;
      }
      const rest = environment.forCaller(result);
      return early?.count ? (early.finish(rest) as T) : read(rest, plan, shape!);
    } catch (error) {
      // The statement has run, and only its rows could not be given.
      if (result && mayHaveStored(planned!, result) && error instanceof DbError) {
        fillIn(error, { outcomeUnknown: true });
      }
      throw planned
        ? environment.reportPlanned(error, planned)
        : environment.report(error, textOf(sql));
    } finally {
      environment.metrics.queries.observe(performance.now() - started);
    }
  }
}

function mayHaveStored(plan: Plan, { changed }: Result): boolean {
  const reading = readingOf(plan);
  // The count is the whole story only where no CTE writes too.
  return plan.writesRows ? changed > 0 || reading.targets.length > 1 : reading.writes;
}

/** How an engine's extra methods run on a handle. */
export function accessTo(executor: Executor): SessionAccess<Session> {
  const { environment } = executor;
  return {
    async use<T>(work: (session: Session) => MaybePromise<T>): Promise<T> {
      try {
        const deadline = Deadline.of(undefined, environment.timeout);
        return await withConnection(joined(executor), deadline, ({ connection }) =>
          connection.perform(work, deadline),
        );
      } catch (error) {
        throw environment.report(error);
      }
    },
    stream: (sql, options, open) => new Stream(joined(executor), sql, undefined, options, open),
    feed: (sql, source, options, open) => feed(joined(executor), sql, source, options, open),
  };
}
