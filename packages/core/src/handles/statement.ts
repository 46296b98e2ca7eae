import type { Params } from '../api/call-arguments.ts';
import type { CallOptions } from '../api/options.ts';
import type { Queryable } from '../api/queryable.ts';
import type { RowStream } from '../api/row-stream.ts';
import type { ParamTypes, PrepareOptions } from '../api/statement.ts';
import { textOf } from '../calls/request.ts';
import { Stream } from '../calls/stream.ts';
import type { Connection } from '../connection/connection.ts';
import { withConnection, type Executor } from '../connection/executor.ts';
import { DbError, NoRowsError } from '../errors.ts';
import { callRules, checkOptions, is, type Rules } from '../options/rules.ts';
import type { Rows } from '../rows/rows.ts';
import { bindValues, planCall } from '../sql/bind.ts';
import { Fragment } from '../sql/fragment.ts';
import type { Plan } from '../sql/plan.ts';
import { setField } from '../types/data-type.ts';
import { checkShape, checkType, type Shape } from '../types/shape.ts';
import type { AnyType } from '../types/type.ts';
import { Deadline } from '../waiting/deadline.ts';

const prepareRules: Rules = {
  params: { expected: 'an array or an object of types', test: (value) => value instanceof Object },
  row: is.object,
  ...callRules,
};

/** What a statement and its copies from `on` share. */
interface Prepared {
  readonly text: string;
  readonly executor: Executor;
  readonly types: ParamTypes | undefined;
  readonly shape: Shape | undefined;
  /** The values that came in its fragment. */
  readonly values: readonly unknown[] | undefined;
}

/** Checks `sql` against its declared parameters and against the engine. */
export async function prepareStatement(
  target: Queryable,
  executor: Executor,
  sql: unknown,
  options: PrepareOptions<ParamTypes | undefined, Shape | undefined> | undefined,
): Promise<unknown> {
  const { environment } = executor;
  const { planner } = environment;
  const text = textOf(sql) as string;
  let plan: Plan | undefined;
  try {
    checkOptions(options, prepareRules);
    const { params: types, row: shape, signal, timeout = environment.timeout } = options ?? {};
    if (shape !== undefined) checkShape(shape);
    for (const [key, type] of Object.entries(types ?? {})) checkType(type, `params[${key}]`);
    if (types) bindValues((plan = planCall(planner, text, types)), types);
    else plan = planner.plan(text, planner.styleOf(text) === 'named' ? 'named' : 'positional');

    const deadline = Deadline.of(signal, timeout);
    const plans = types || plan.text === text ? [plan] : [plan, planner.plan(text, 'bare')];
    await withConnection(executor, deadline, ({ connection }) =>
      checkEither(connection, plans, deadline),
    );
    const own = sql instanceof Fragment ? sql.render().values : [];
    const values = own.length > 0 ? own : undefined;
    return new PreparedStatement(target, { text, executor, types, shape, values }, undefined);
  } catch (error) {
    throw plan ? environment.reportPlanned(error, plan) : environment.report(error, text);
  }
}

/** With no parameters declared, a `?` may be a marker or an operator: the engine decides. */
async function checkEither(
  connection: Connection,
  [first, second]: Plan[],
  deadline: Deadline | undefined,
): Promise<void> {
  try {
    await connection.perform((session) => session.prepare(first!), deadline);
  } catch (error) {
    if (!second || !(error instanceof DbError) || error.kind !== 'syntax') throw error;
    // Safe: preparing runs nothing.
    await checkEither(connection, [second], deadline).catch(() => Promise.reject(error));
  }
}

/** The engine's side of a statement lives in each connection's cache, so this holds nothing. */
export class PreparedStatement {
  readonly #target: Queryable;
  readonly #prepared: Prepared;
  readonly #origin: PreparedStatement | undefined;
  #closed = false;

  constructor(target: Queryable, prepared: Prepared, origin: PreparedStatement | undefined) {
    this.#target = target;
    this.#prepared = prepared;
    this.#origin = origin;
  }

  async exec(params?: Params, options?: CallOptions): Promise<number> {
    return await this.#target.exec(this.#text(), this.#typed(params), options);
  }

  async query(params?: Params, options?: CallOptions): Promise<Rows> {
    return await this.#target.query(this.#text(), this.#typed(params), options);
  }

  async all(params?: Params, options?: CallOptions): Promise<unknown[]> {
    const { shape } = this.#prepared;
    if (!shape) return await this.#target.objects(this.#text(), this.#typed(params), options);
    return await this.#target.all(shape, this.#text(), this.#typed(params), options);
  }

  async one(params?: Params, options?: CallOptions): Promise<unknown> {
    const { shape } = this.#prepared;
    if (shape) return await this.#target.one(shape, this.#text(), this.#typed(params), options);
    return (await this.#target.row(this.#text(), this.#typed(params), options))?.toObject() ?? null;
  }

  async exactlyOne(params?: Params, options?: CallOptions): Promise<unknown> {
    const { shape, executor, text } = this.#prepared;
    if (shape)
      return await this.#target.exactlyOne(shape, this.#text(), this.#typed(params), options);
    const object = await this.one(params, options);
    if (object === null) throw executor.environment.report(new NoRowsError(), text);
    return object;
  }

  stream(params?: Params, options?: CallOptions): RowStream {
    try {
      return this.#target.stream(this.#text(), this.#typed(params), options);
    } catch (error) {
      return Stream.failed(this.#prepared.executor, error);
    }
  }

  on(target: Queryable): PreparedStatement {
    const { engine } = this.#target;
    if (target?.engine !== engine) {
      throw new DbError('config', `on takes a connection or a transaction of ${engine}`, {
        engine,
      });
    }
    return new PreparedStatement(target, this.#prepared, this.#origin ?? this);
  }

  close(): Promise<void> {
    this.#closed = true;
    return Promise.resolve();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #text(): string {
    const { text, executor } = this.#prepared;
    if (!this.#closed && !(this.#origin && this.#origin.#closed)) return text;
    throw executor.environment.report(new DbError('closed', 'the statement is closed'), text);
  }

  /** Marks each value with its declared type. What is missing or extra is left for `bind` to name. */
  #typed(given: Params | undefined): Params {
    const { types, values } = this.#prepared;
    const params = given ?? values ?? (types && !Array.isArray(types) ? {} : []);
    if (!types || typeof params !== 'object') return params;
    const mark = (value: unknown, key: number | string): unknown => {
      const type = (types as Record<number | string, AnyType | undefined>)[key];
      return type && value !== undefined ? type.of(value as never) : value;
    };
    if (Array.isArray(params)) return params.map(mark);
    const marked: Record<string, unknown> = {};
    for (const name of Object.keys(types)) {
      if (name in params) setField(marked, name, mark(params[name as keyof Params], name));
    }
    return marked;
  }
}
