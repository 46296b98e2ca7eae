import { performance } from 'node:perf_hooks';
import type { Appender, InputRows } from '../api/appender.ts';
import type { Sql } from '../api/call-arguments.ts';
import type { Tx } from '../api/handles.ts';
import type {
  AppenderOptions,
  CallOptions,
  LoadOptions,
  TransactionOptions,
} from '../api/options.ts';
import type { Queryable } from '../api/queryable.ts';
import type { RowStream } from '../api/row-stream.ts';
import type { ParamTypes, PrepareOptions, Statement } from '../api/statement.ts';
import { openAppender } from '../appender/appender.ts';
import { load } from '../appender/load.ts';
import { readRequest, textOf } from '../calls/request.ts';
import { runScript } from '../calls/script.ts';
import { Stream } from '../calls/stream.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import type { SessionAccess } from '../contract/driver.ts';
import type { Session } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Batch, Result } from '../rows/result.ts';
import { Row } from '../rows/row.ts';
import { countRows, mapRows, Rows } from '../rows/rows.ts';
import type { Plan } from '../sql/plan.ts';
import { queryChannel, traced } from '../telemetry/tracing.ts';
import { checkShape, type Infer, type Shape } from '../types/shape.ts';
import { Deadline } from '../waiting/deadline.ts';
import { isPromise, type MaybePromise } from '../waiting/promises.ts';
import { prepareStatement } from './statement.ts';

/** Turns a result into what one of the calls returns. */
type Reading<T> = (result: Result, plan: Plan, shape: Shape) => T;

const readChanged: Reading<number> = (result) => result.changed;
const readRows: Reading<Rows> = (result, plan) => new Rows(result, plan);
const readAll: Reading<unknown[]> = (result, _, shape) =>
  mapRows(result, result.layout.mapper(shape));

const readRow: Reading<Row | null> = (result, plan) => {
  const batch = onlyRow(result);
  return batch ? new Row(result.layout, plan, batch.cells, 0) : null;
};

const readOne: Reading<unknown> = (result, _, shape) => {
  const map = result.layout.mapper(shape);
  const batch = onlyRow(result);
  return batch ? map(batch.cells, 0) : null;
};

function onlyRow({ batches }: Result): Batch | undefined {
  const count = countRows(batches);
  if (count <= 1) return batches[0];
  throw new DbError('too-many-rows', `expected at most one row, and got ${count}`);
}

/** The calls of a pool, a connection and a transaction, which differ only in their executor. */
export abstract class Calls implements Queryable {
  readonly engine: string;
  readonly #executor: Executor;

  constructor(executor: Executor) {
    this.engine = executor.environment.engine;
    this.#executor = executor;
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

  script(sql: Sql, options?: CallOptions): Promise<void> {
    return runScript(this.#executor, sql, options);
  }

  stream(sql: Sql, params?: unknown, options?: unknown): RowStream {
    return new Stream(this.#executor, sql, params, options);
  }

  prepare<
    const P extends ParamTypes | undefined = undefined,
    H extends Shape | undefined = undefined,
  >(sql: Sql, options?: PrepareOptions<P, H>): Promise<Statement<P, H>> {
    return prepareStatement(this, this.#executor, sql, options) as Promise<Statement<P, H>>;
  }

  appender(table: string, options?: AppenderOptions): Promise<Appender> {
    return openAppender(this.#executor, table, options);
  }

  load(table: string, rows: InputRows, options?: LoadOptions): Promise<number> {
    return load(this.#executor, table, rows, options);
  }

  abstract transaction<R>(fn: (tx: Tx) => R | Promise<R>, options?: TransactionOptions): Promise<R>;

  #call<T>(
    read: Reading<T>,
    shape: Shape | undefined,
    sql: Sql,
    params: unknown,
    options: unknown,
  ): Promise<T> {
    if (!queryChannel.hasSubscribers) return this.#run(read, shape, sql, params, options);
    const context = { engine: this.engine, sql: textOf(sql) };
    return traced(queryChannel, context, () => this.#run(read, shape, sql, params, options));
  }

  async #run<T>(
    read: Reading<T>,
    shape: Shape | undefined,
    sql: Sql,
    params: unknown,
    callOptions: unknown,
  ): Promise<T> {
    const executor = this.#executor;
    const { environment } = executor;
    const started = performance.now();
    let planned: Plan | undefined;
    try {
      if (read === readAll || read === readOne) checkShape(shape);
      const { plan, values, options } = readRequest(environment.planner, sql, params, callOptions);
      planned = plan;
      const deadline = Deadline.of(options?.signal, options?.timeout ?? environment.timeout);
      const result = executor.run(plan, values, read !== readChanged, deadline);
      return read(isPromise(result) ? await result : result, plan, shape!);
    } catch (error) {
      throw planned
        ? environment.reportPlanned(error, planned)
        : environment.report(error, textOf(sql));
    } finally {
      environment.metrics.queries.observe(performance.now() - started);
    }
  }
}

/** How an engine's extra methods run on a handle. */
export function accessTo(executor: Executor): SessionAccess<Session> {
  const { environment } = executor;
  return {
    async use<T>(work: (session: Session) => MaybePromise<T>): Promise<T> {
      try {
        const deadline = Deadline.of(undefined, environment.timeout);
        return await withConnection(executor, deadline, ({ connection }) =>
          connection.perform(work, deadline),
        );
      } catch (error) {
        throw environment.report(error);
      }
    },
  };
}
