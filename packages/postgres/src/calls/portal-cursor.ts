import type { Batch, Cell, Cursor, Layout, Query } from '@rowkit/core/driver';
import { Collector } from '../read/collector.ts';
import { writes } from '../statements/effects.ts';
import type { Statement } from '../statements/statement.ts';
import type { Statements } from '../statements/statements.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange, type RowSink } from '../wire/exchange.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { PORTAL, writeClose, writeExecute } from '../wire/requests.ts';
import type { Activity } from './activity.ts';
import { checkOutcome, checkStart } from './outcome.ts';

const NAME = 'rowkit_stream';
/** What one fetch aims to stay under. */
const FETCH_ROWS = 8192;
const FETCH_BYTES = 512 * 1024;
const FETCH_MILLISECONDS = 100;
const FETCH_GROWTH = 16;
/** Where rows turn out much larger than those before, the socket is left unread past this. */
const BUFFER_BYTES = 4 * 1024 * 1024;

/** What a cursor uses of its session. */
export interface CursorContext {
  readonly channel: Channel;
  readonly statements: Statements;
  readonly activity: Activity;
}

/**
 * Fetches a statement's rows from a portal, some at a time. The server works only during a `read`,
 * so closing takes no cancel, which would doom a transaction.
 */
export class PortalCursor implements Cursor, RowSink {
  readonly #context: CursorContext;
  readonly #query: Query;
  readonly #statement: Statement;
  readonly #rows: Collector;
  /** How long a reply takes that costs the server next to nothing. */
  readonly #latency: number;
  /** The values, until they are sent. */
  #cells: readonly Cell[] | undefined;
  #batches: Batch[] = [];
  /** The fetch whose end has not been dealt with. */
  #fetch: { readonly exchange: Exchange; readonly started: number; over: boolean } | undefined;
  #size = 1;
  #bytes = 0;
  #wake: (() => void) | undefined;
  #closing = false;
  #finished = false;

  private constructor(context: CursorContext, query: Query, statement: Statement, latency: number) {
    this.#context = context;
    this.#query = query;
    this.#statement = statement;
    this.#rows = new Collector(statement.columns);
    this.#latency = latency;
  }

  /** The statement is described anew, so it cannot be stale. It starts with the first `read`. */
  static async open(
    context: CursorContext,
    query: Query,
    values: readonly unknown[],
  ): Promise<Cursor> {
    checkStart(context.channel, query);
    const started = performance.now();
    const statement = await context.statements.describe(query, values, true);
    const cursor = new PortalCursor(context, query, statement, performance.now() - started);
    cursor.#cells = statement.encode(query, values);
    return cursor;
  }

  get layout(): Layout {
    return this.#rows.columns.layout;
  }

  read(): Promise<Batch | null> {
    return this.#context.activity.track(async () => {
      while (this.#batches.length === 0 && !this.#finished) await this.#advance();
      return this.#batches.shift() ?? null;
    });
  }

  close(): Promise<void> {
    const { channel, activity } = this.#context;
    this.#closing = true;
    this.#batches = [];
    return activity.track(async () => {
      // The first fetch runs a statement that writes to its end.
      const mustRun = writes(this.#query);
      if (this.#cells && mustRun) this.#request();
      const exchange = this.#fetch?.exchange;
      await this.#arrival();
      if (exchange?.failed && (mustRun || channel.aborted)) throw channel.errorOf(exchange);
      if (channel.held) await this.#release();
    });
  }

  describe(columns: readonly ColumnDescription[]): void {
    this.#rows.describe(columns);
  }

  add(bytes: Buffer, start: number, end: number): void {
    if (this.#closing) return;
    this.#rows.add(bytes, start, end);
    this.#bytes += end - start;
    if (this.#bytes < BUFFER_BYTES || this.#rows.late) return;
    this.#context.channel.setReading(false);
    this.#wake?.();
  }

  async #advance(): Promise<void> {
    const { channel, statements } = this.#context;
    if (!this.#fetch) this.#request();
    const fetch = this.#fetch!;
    await this.#arrival();
    const { exchange, over } = fetch;
    if (over) {
      this.#fetch = undefined;
      if (exchange.suspended) this.#resize(performance.now() - fetch.started);
      else checkOutcome(channel, statements, this.#query, exchange);
    }
    this.#bytes = 0;
    const rows = this.#rows;
    const batches = rows.late ? await rows.takeLate(channel, statements.catalog) : rows.take();
    if (over && !exchange.suspended) {
      await this.#release();
      this.#finished = true;
    }
    this.#batches = batches;
  }

  #request(): void {
    const { channel } = this.#context;
    const cells = this.#cells;
    this.#cells = undefined;
    checkStart(channel, this.#query);
    channel.write((out) => {
      if (cells) this.#statement.writeBind(out, NAME, cells, true);
      writeExecute(out, NAME, this.#size);
    });
    const exchange = new Exchange('flush', true, this);
    const fetch = (this.#fetch = { exchange, started: performance.now(), over: false as boolean });
    exchange.onEnd = () => {
      fetch.over = true;
      channel.setReading(true);
      this.#wake?.();
    };
    channel.send(exchange);
  }

  /** Waits until the fetch is over, or the buffer is full. */
  async #arrival(): Promise<void> {
    if (!this.#fetch || this.#fetch.over) return;
    this.#context.channel.setReading(true);
    await new Promise<void>((resolve) => (this.#wake = resolve));
  }

  #resize(elapsed: number): void {
    const work = Math.max(elapsed - this.#latency, 0);
    const factor = Math.min(FETCH_GROWTH, FETCH_BYTES / this.#bytes, FETCH_MILLISECONDS / work);
    this.#size = Math.max(1, Math.min(FETCH_ROWS, Math.floor(this.#size * factor)));
  }

  /** Outside a transaction, this commits what the statement wrote. */
  async #release(): Promise<void> {
    const exchange = new Exchange('sync', true);
    // The commit comes with no Bind, so the lack of one does not show that it never began.
    exchange.bound = 1;
    await this.#context.channel.perform(exchange, (out) => writeClose(out, PORTAL, NAME));
  }
}
