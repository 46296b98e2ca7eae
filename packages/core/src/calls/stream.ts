import type { RowStream } from '../api/row-stream.ts';
import type { Environment } from '../connection/environment.ts';
import type { Executor, Lease } from '../connection/executor.ts';
import type { Cursor, Session } from '../contract/session.ts';
import { DbError, toDbError } from '../errors.ts';
import type { Layout } from '../rows/layout.ts';
import type { Row } from '../rows/row.ts';
import { columnsOf, Rows, type Column } from '../rows/rows.ts';
import type { Query } from '../sql/query.ts';
import { readingOf } from '../sql/reading.ts';
import { queryChannel, startTrace, type TraceContext } from '../telemetry/tracing.ts';
import type { Infer, Shape } from '../types/shape.ts';
import { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { ignore, type MaybePromise } from '../waiting/promises.ts';
import { Sequence } from '../waiting/sequence.ts';
import { readRequest, textOf, type Request } from './request.ts';
import { iterate } from './stream-iterator.ts';

type OpenCursor = (session: Session, query: Query) => MaybePromise<Cursor>;

/** A statement's rows, fetched a batch at a time while a connection is held. */
export class Stream implements RowStream {
  readonly #executor: Executor;
  readonly #environment: Environment;
  readonly #openCursor: OpenCursor | undefined;
  readonly #steps = new Sequence();
  /** Aborted by `close`, to end a wait for a connection. */
  readonly #closing = new AbortController();
  #request!: Request;
  #deadlines!: Deadlines;
  #acquiring: Promise<Lease> | undefined;
  #lease: Lease | undefined;
  #cursor: Cursor | undefined;
  #layout: Layout | undefined;
  #rows: Rows | undefined;
  /** What every later read throws. */
  #failure: DbError | undefined;
  #reported = false;
  #ended = false;
  #unwatch: (() => void) | undefined;
  #trace: (TraceContext & { count: number }) | undefined;
  #onEnd: (() => void) | undefined;

  constructor(
    executor: Executor,
    sql: unknown,
    params: unknown,
    options: unknown,
    openCursor?: OpenCursor,
  ) {
    this.#executor = executor;
    this.#openCursor = openCursor;
    this.#environment = executor.environment;
    try {
      this.#request = readRequest(this.#environment.planner, sql, params, options);
      if (this.#request.plan.control) {
        throw new DbError(
          'unsupported',
          'a stream cannot control a transaction; use transaction(fn)',
        );
      }
      this.#deadlines = new Deadlines(this.#request.options, this.#environment.timeout);
      // On one connection it takes its place in the order now. On a pool it holds nothing until read.
      if (!executor.pooled) this.#reserve().catch(ignore);
    } catch (error) {
      this.#failure = Object.assign(toDbError(error), { sql: textOf(sql) });
      this.#ended = true;
    }
  }

  /** A stream whose first read throws `error`. */
  static failed(executor: Executor, error: unknown): Stream {
    const stream = new Stream(executor, undefined, undefined, undefined);
    stream.#failure = toDbError(error);
    return stream;
  }

  next(): Promise<Row | null> {
    const row = this.#buffered();
    if (row) return Promise.resolve(row);
    return this.#read(async () => this.#rows?.next() ?? (await this.#fetch())?.next() ?? null);
  }

  columns(): Promise<Column[]> {
    if (this.#layout) return Promise.resolve(columnsOf(this.#layout));
    return this.#read(async () => {
      if (!this.#layout) await this.#fetch();
      return columnsOf(this.#layout!);
    });
  }

  [Symbol.asyncIterator](): AsyncIterator<Row> {
    return iterate(
      this,
      () => this.#buffered(),
      () => this.next(),
      (row) => row,
    );
  }

  to<H extends Shape>(shape: H): AsyncIterable<Infer<H>> {
    return iterate(
      this,
      () => this.#buffered(),
      () => this.next(),
      (row) => {
        try {
          return row.to(shape);
        } catch (error) {
          throw error instanceof DbError ? this.#withOutcome(error) : error;
        }
      },
    );
  }

  batches(): AsyncIterable<Rows> {
    const nextBatch = async (): Promise<Rows | null> => {
      const rest = this.#rows?.rest();
      const rows = rest?.count ? rest : await this.#fetch();
      this.#rows = undefined;
      return rows ?? null;
    };
    return iterate(
      this,
      () => null,
      () => this.#read(nextBatch),
      (rows) => rows,
    );
  }

  close(): Promise<void> {
    return this.#stop(new DbError('closed', 'the stream was closed before its end'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #check(): void {
    if (this.#failure) throw this.#failure;
  }

  #buffered(): Row | null {
    return (this.#steps.idle && this.#rows?.next()) || null;
  }

  async #read<T>(step: () => Promise<T>): Promise<T> {
    try {
      return await this.#steps.add(step);
    } catch (error) {
      throw this.#report(error);
    }
  }

  #report(error: unknown): unknown {
    if (this.#reported) return error;
    this.#reported = true;
    const plan = this.#request?.plan;
    return plan ? this.#environment.reportPlanned(error, plan) : this.#environment.report(error);
  }

  #reserve(): Promise<Lease> {
    const evict = (): void => {
      const message = 'the stream was closed, as its connection or transaction ended';
      this.#stop(new DbError('closed', message)).catch(ignore);
    };
    const { whole } = this.#deadlines;
    const waiting = Deadline.first(this.#deadlines.step(), Deadline.of(this.#closing.signal, 0));
    this.#acquiring = Promise.resolve(this.#executor.acquire({ name: 'a stream', evict }, waiting));
    this.#unwatch = whole?.watch(() => void this.#stop(whole.error()).catch(ignore));
    return this.#acquiring;
  }

  async #open(): Promise<void> {
    const { engine, metrics } = this.#environment;
    const { plan, values } = this.#request;
    const started = performance.now();
    this.#trace = { engine, sql: plan.sql, command: plan.verb.toUpperCase(), count: 0 };
    // A cursor does not tell what a write changed.
    if (!plan.writesRows) this.#trace.changed = 0;
    const endTrace = startTrace(queryChannel, this.#trace);
    this.#onEnd = () => {
      metrics.queries.observe(performance.now() - started);
      endTrace(this.#failure?.kind === 'closed' ? undefined : this.#failure);
    };
    const { connection } = (this.#lease = await (this.#acquiring ?? this.#reserve()));
    this.#check();
    this.#executor.warnOfChange?.(plan);
    this.#cursor = await connection.run(
      plan,
      (session) => this.#openCursor?.(session, plan) ?? session.stream(plan, values),
      this.#deadlines.step(),
    );
  }

  /** The next batch, which is also kept as the buffer; nothing at the end. */
  async #fetch(): Promise<Rows | undefined> {
    this.#check();
    if (this.#ended) return undefined;
    try {
      if (!this.#cursor) await this.#open();
      const cursor = this.#cursor!;
      const batch = await this.#lease!.connection.perform(
        () => cursor.read(),
        this.#deadlines.step(),
      );
      const { layout } = this.#environment.forCaller({ layout: cursor.layout });
      this.#layout = layout;
      this.#trace!.count += batch?.count ?? 0;
      this.#check();
      this.#rows = batch
        ? new Rows({ layout, batches: [batch], changed: 0 }, this.#request.plan)
        : undefined;
      if (!batch) await this.#end();
      return this.#rows;
    } catch (thrown) {
      const error = toDbError(thrown);
      // What `close` interrupted fails as closed, not as cancelled.
      const failure = this.#failure && error.kind === 'cancelled' ? this.#failure : error;
      this.#failure = failure;
      await this.#end().catch(ignore);
      throw failure;
    }
  }

  async #stop(reason: DbError): Promise<void> {
    if (!this.#ended) {
      this.#failure ??= reason;
      this.#rows = undefined;
      if (!this.#lease) this.#closing.abort();
      // A cancel would fail a transaction or undo a write, so there the read is waited for.
      else if (
        !this.#lease.connection.transaction.open &&
        !readingOf(this.#request.plan).writes &&
        reason.kind === 'closed'
      ) {
        this.#lease.connection.stop(() => reason);
      }
    }
    try {
      await this.#steps.add(() => this.#end());
    } catch (error) {
      throw this.#environment.reportPlanned(error, this.#request.plan);
    }
  }

  /** Closing a cursor keeps what its statement has stored, unless the engine failed the statement. */
  #withOutcome(error: DbError): DbError {
    if (!this.#cursor || error.code !== undefined) return error;
    const { writes, calls } = readingOf(this.#request.plan);
    const { failure } = this.#lease!.connection.transaction;
    // A function may have written too, which is too remote a doubt to put on every decode error.
    const mayHaveStored = !failure && (writes || (calls && error.kind !== 'decode'));
    return mayHaveStored ? Object.assign(error, { outcomeUnknown: true }) : error;
  }

  async #end(): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    this.#unwatch?.();
    if (this.#failure) this.#withOutcome(this.#failure);
    const lease = await this.#acquiring?.catch(ignore);
    const cursor = this.#cursor;
    try {
      if (!lease || !cursor) return;
      const close = (): void | Promise<void> => cursor.close();
      // Closing completes a write, whose failure the caller must hear of.
      if (readingOf(this.#request.plan).writes && !lease.connection.transaction.failure)
        await lease.connection.complete(close, this.#deadlines.step());
      else await lease.connection.cleanUp(close);
    } catch (error) {
      throw this.#withOutcome(toDbError(error));
    } finally {
      await lease?.release();
      this.#onEnd?.();
    }
  }
}
