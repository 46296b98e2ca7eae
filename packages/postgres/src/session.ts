import type { BeginOptions } from '@rowkit/core';
import {
  readingOf,
  type ConnectContext,
  type Cursor,
  type Described,
  type Query,
  type Result,
  type RowTaker,
  type Session,
  type Sink,
  type Table,
} from '@rowkit/core/driver';
import type { Client } from 'pg';
import { Activity } from './calls/activity.ts';
import { runBatch } from './calls/batch.ts';
import type { CallContext } from './calls/call-context.ts';
import { Call } from './calls/call.ts';
import { checkOutcome, checkStart } from './calls/outcome.ts';
import { PendingBegin } from './calls/pending-begin.ts';
import { Pipeline } from './calls/pipeline.ts';
import { PortalCursor } from './calls/portal-cursor.ts';
import { Tables } from './bulk/table.ts';
import { refusalOfChange } from './config/startup.ts';
import type { Notice } from './errors.ts';
import { passNotice } from './notices.ts';
import { Statements } from './statements/statements.ts';
import { command } from './wire/ask.ts';
import { Channel } from './wire/channel.ts';
import { Exchange } from './wire/exchange.ts';
import { writeQuery } from './wire/requests.ts';
import { takeOver, type BackendKey } from './pg-internals/take-over.ts';

/** What a session needs besides its connection. */
export interface SessionOptions {
  readonly context: ConnectContext;
  /** Use no named statements and no other state that outlives a transaction. */
  readonly pooler: boolean;
  readonly onNotice: ((notice: Notice) => void) | undefined;
  /** The settings that the server reported during the login. */
  readonly reported: ReadonlyMap<string, string>;
  /** Resolves to true once the server has dealt with the request, to false if that is unknown. */
  requestCancel(key: BackendKey): Promise<boolean>;
  /** The server has refused a write, or has reported a change in whether it takes writes. */
  onReadOnly?(session: PostgresSession): void;
}

/** One connection to PostgreSQL. */
export interface PostgresSession extends Session {
  /** Starts a `COPY … FROM STDIN`. */
  copyIn(query: Query): Promise<Sink>;
  /** The data of a `COPY … TO STDOUT`. */
  copyOut(query: Query): Promise<Cursor>;
  /** A setting as the server last reported it. */
  parameter(name: string): string | undefined;
  /** Has the session end once its calls and its transaction have. */
  retire(): void;
}

/** Takes over the socket of a connected client. */
export async function startSession(
  client: Client,
  options: SessionOptions,
): Promise<PostgresSession> {
  return new WireSession(client, options);
}

class WireSession implements PostgresSession {
  readonly #options: SessionOptions;
  readonly #parameters: Map<string, string>;
  readonly #channel: Channel;
  readonly #statements: Statements;
  readonly #activity: Activity;
  readonly #context: CallContext;
  readonly #pipeline: Pipeline;
  readonly #tables: Tables;
  #retired = false;
  #closed = false;

  constructor(client: Client, options: SessionOptions) {
    const { socket, key } = takeOver(client);
    const { context, pooler } = options;
    this.#options = options;
    this.#parameters = new Map(options.reported);
    const channel = (this.#channel = new Channel(socket, {
      notice: (fields) => passNotice(fields, options.onNotice, context.warn),
      parameter: (name, value) => this.#reported(name, value),
      error: ({ code }) => code === '25006' && options.onReadOnly?.(this),
      lost: () => this.#closed || context.onBroken(),
    }));
    const requestCancel = (): Promise<boolean> => options.requestCancel(key);
    this.#activity = new Activity(channel, requestCancel, () => this.#endIfRetired());
    const { processId } = key;
    this.#statements = new Statements(channel, {
      capacity: context.statementCache,
      pooler,
      processId,
    });
    this.#context = {
      channel,
      statements: this.#statements,
      activity: this.#activity,
      begin: new PendingBegin(channel),
    };
    this.#pipeline = new Pipeline(this.#context);
    this.#tables = new Tables(this.#context);
  }

  get inTransaction(): boolean {
    return this.#channel.inTransaction || this.beginPending;
  }

  get broken(): boolean {
    return this.#channel.lost;
  }

  get beginPending(): boolean {
    return this.#context.begin.text !== undefined;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    anyOrder = false,
    taker?: RowTaker,
  ): Promise<Result> {
    const { stopping } = this.#activity;
    if (stopping) return stopping.then(() => this.run(query, values, rows, anyOrder, taker));
    return new Promise((resolve, reject) => {
      this.#pipeline.add(new Call(query, values, rows, anyOrder, taker, resolve, reject));
    });
  }

  batch(calls: Parameters<typeof runBatch>[2]): Promise<Result[] | undefined> {
    return this.#call(() => runBatch(this.#channel, this.#statements, calls));
  }

  execute(query: Query): Promise<void> {
    const channel = this.#channel;
    if (query.control === 'rollback' && this.beginPending && readingOf(query).words.length === 1) {
      // The server knows nothing of this transaction.
      this.#context.begin.text = undefined;
      return Promise.resolve();
    }
    return this.#call(async () => {
      checkStart(channel, query);
      const exchange = new Exchange('query', true);
      await channel.attempt(exchange, (out) => writeQuery(out, query.text));
      checkOutcome(channel, this.#statements, query, exchange);
    });
  }

  prepare(query: Query): Promise<void> {
    return this.#call(() => this.#statements.check(query));
  }

  describe(query: Query): Promise<Described> {
    return this.#call(async () => {
      const { describe } = await import('./describe/describe.ts');
      return await describe(this.#channel, this.#statements.catalog, query);
    });
  }

  stream(query: Query, values: readonly unknown[]): Promise<Cursor> {
    return this.#call(() => PortalCursor.open(this.#context, query, values));
  }

  copyIn(query: Query): Promise<Sink> {
    return this.#call(async () => {
      const { CopyIn } = await import('./calls/copy-in.ts');
      return await CopyIn.open(this.#context, query);
    });
  }

  copyOut(query: Query): Promise<Cursor> {
    return this.#call(async () => {
      const { CopyOut } = await import('./calls/copy-out.ts');
      return new CopyOut(this.#context, query);
    });
  }

  begin(options: BeginOptions): Promise<void> {
    this.beginLater(options);
    return this.check();
  }

  beginLater({ isolation, readOnly }: BeginOptions): void {
    const level = isolation ? ` isolation level ${isolation.replace('-', ' ')}` : '';
    this.#statements.period++;
    this.#context.begin.text = `begin${level}${readOnly ? ' read only' : ''}`;
  }

  table(name: string, schema: string | undefined): Promise<Table> {
    return this.#tables.find(name, schema);
  }

  check(): Promise<void> {
    const { begin } = this.#context;
    return this.#activity.track(() =>
      this.beginPending ? begin.send() : command(this.#channel, ''),
    );
  }

  cancel(): Promise<void> {
    return this.#activity.cancel();
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#channel.close();
  }

  parameter(name: string): string | undefined {
    return this.#parameters.get(name);
  }

  retire(): void {
    this.#retired = true;
    this.#endIfRetired();
  }

  /** Runs `work` as a call, after any BEGIN that has been put off. */
  #call<T>(work: () => Promise<T>): Promise<T> {
    return this.#activity.track(() =>
      this.beginPending ? this.#context.begin.send().then(work) : work(),
    );
  }

  #endIfRetired(): void {
    const channel = this.#channel;
    if (this.#retired && this.#activity.idle && !this.inTransaction && !channel.held) {
      channel.close();
    }
  }

  #reported(name: string, value: string): void {
    this.#parameters.set(name, value);
    if (name === 'in_hot_standby' || name === 'default_transaction_read_only') {
      this.#options.onReadOnly?.(this);
    }
    const refusal = refusalOfChange(name, value);
    if (refusal) this.#channel.destroy(refusal);
  }
}
