import type { Batch, Cell, Cursor, Layout, Query } from '@rowkit/core/driver';
import { Collector } from '../read/collector.ts';
import { undoGuarded } from '../statements/guard.ts';
import type { Statement } from '../statements/statement.ts';
import { Exchange, type RowSink } from '../wire/exchange.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { PORTAL, writeClose, writeExecute } from '../wire/requests.ts';
import { Attempt, encodeCached } from './attempt.ts';
import type { CallContext } from './call-context.ts';
import { checkOutcome, checkStart } from './outcome.ts';

const NAME = 'rowkit_stream';
/** What one fetch aims to stay under. */
const FETCH_ROWS = 8192;
const FETCH_BYTES = 512 * 1024;
const FETCH_MILLISECONDS = 100;
const FETCH_GROWTH = 16;
const SHORT_ROWS = 2048;
/** Where rows turn out much larger than those before, the socket is left unread past this. */
const BUFFER_BYTES = 4 * 1024 * 1024;

/** A request for some rows. */
interface Request {
  readonly exchange: Exchange;
  readonly started: number;
  /** Whether it is the one that starts the statement. */
  readonly binds: boolean;
  over: boolean;
}

/**
 * Fetches a statement's rows from a portal, some at a time. The server works only during a `read`,
 * so closing takes no cancel, which would doom a transaction.
 */
export class PortalCursor implements Cursor, RowSink {
  readonly #context: CallContext;
  readonly #query: Query;
  readonly #values: readonly unknown[];
  readonly #attempt = new Attempt();
  #statement!: Statement;
  #rows!: Collector;
  /** The values, until they are sent. */
  #cells: readonly Cell[] | undefined;
  #batches: Batch[] = [];
  /** The fetch whose end has not been dealt with. */
  #fetch: Request | undefined;
  #size = 1;
  #bytes = 0;
  /** The rows, bytes and milliseconds of all fetches so far. */
  #count = 0;
  #totalBytes = 0;
  #work = 0;
  #wake: (() => void) | undefined;
  #closing = false;
  #finished = false;

  private constructor(context: CallContext, query: Query, values: readonly unknown[]) {
    this.#context = context;
    this.#query = query;
    this.#values = values;
  }

  /** The statement starts with the first `read`. */
  static async open(
    context: CallContext,
    query: Query,
    values: readonly unknown[],
  ): Promise<Cursor> {
    checkStart(context.channel, query);
    const cursor = new PortalCursor(context, query, values);
    await cursor.#prepare();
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
      const mustRun = this.#statement.writes;
      if (this.#cells && mustRun) this.#request();
      await this.#arrival();
      const exchange = this.#fetch?.exchange;
      if (exchange?.failed && (mustRun || channel.aborted)) throw channel.errorOf(exchange);
      if (channel.held) await this.#release();
    });
  }

  describe(columns: readonly ColumnDescription[]): void {
    if (!this.#statement.columns.matches(columns)) this.#context.statements.evict(this.#statement);
    this.#rows.describe(columns);
  }

  add(bytes: Buffer, start: number, end: number): void {
    if (this.#closing) return;
    this.#rows.add(bytes, start, end);
    this.#count++;
    this.#bytes += end - start;
    if (this.#bytes < BUFFER_BYTES || this.#rows.late) return;
    this.#context.channel.setReading(false);
    this.#wake?.();
  }

  async #advance(): Promise<void> {
    const { channel, statements } = this.#context;
    if (!this.#fetch) this.#request();
    await this.#arrival();
    const fetch = this.#fetch!;
    const { exchange, over } = fetch;
    if (over) {
      this.#fetch = undefined;
      const work = Math.max(performance.now() - fetch.started - statements.latency, 0);
      this.#work += work;
      if (exchange.suspended) this.#resize(work);
      else checkOutcome(channel, statements, this.#query, exchange);
      this.#remember(exchange.suspended);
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
    const exchange = new Exchange('flush', true, this);
    const rows = { portal: NAME, maxRows: this.#size, rows: true };
    if (cells)
      this.#attempt.write(this.#context, exchange, this.#query, this.#statement, cells, rows);
    else channel.write((out) => writeExecute(out, NAME, this.#size));
    const fetch: Request = { exchange, started: performance.now(), binds: !!cells, over: false };
    this.#fetch = fetch;
    exchange.onEnd = () => {
      fetch.over = true;
      channel.setReading(true);
      this.#wake?.();
    };
    channel.send(exchange);
  }

  /** Waits until the fetch is over, or the buffer is full. */
  async #arrival(): Promise<void> {
    const { channel, statements } = this.#context;
    const fetch = this.#fetch;
    if (!fetch || fetch.over) return;
    channel.setReading(true);
    await new Promise<void>((resolve) => (this.#wake = resolve));
    if (!fetch.binds || !fetch.over) return;
    statements.answered(this.#statement, fetch.exchange, this.#attempt.sentAt);
    if (!this.#attempt.metStaleStatement(fetch.exchange)) return;
    statements.evict(this.#statement);
    if (this.#attempt.guarded) await undoGuarded(channel);
    else if (channel.inTransaction) return;
    this.#attempt.repeats++;
    this.#fetch = undefined;
    await this.#prepare();
    this.#request();
    await this.#arrival();
  }

  async #prepare(): Promise<void> {
    const { statements } = this.#context;
    const query = this.#query;
    const values = this.#values;
    // What the server accepted for an earlier call may have changed since.
    statements.period++;
    let statement = statements.find(query, values);
    let cells = statement && encodeCached(this.#context, query, values, statement);
    this.#attempt.fresh = !cells;
    if (!statement || !cells) {
      statement = await statements.describe(query, values);
      cells = statement.parameters.encode(query, values);
    }
    this.#statement = statement;
    this.#rows = new Collector(statement.columns);
    this.#cells = cells;
    this.#size = statement.firstFetch;
  }

  /** If all of its rows were few, small and quick, the next stream asks for as many at once. */
  #remember(suspended: boolean): void {
    this.#totalBytes += this.#bytes;
    const isShort =
      this.#count < SHORT_ROWS && this.#totalBytes < FETCH_BYTES && this.#work < FETCH_MILLISECONDS;
    if (!isShort) this.#statement.firstFetch = 1;
    else if (!suspended)
      this.#statement.firstFetch = Math.max(this.#statement.firstFetch, 2 * this.#count + 1);
  }

  #resize(work: number): void {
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
