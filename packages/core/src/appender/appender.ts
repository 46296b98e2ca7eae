import type { Appender, InputRow, InputRows } from '../api/appender.ts';
import type { AppenderOptions } from '../api/options.ts';
import type { Environment } from '../connection/environment.ts';
import type { Executor, Lease } from '../connection/executor.ts';
import { DbError, messageOf } from '../errors.ts';
import { appenderRules, checkOptions } from '../options/rules.ts';
import { snapshot } from '../types/write/snapshot.ts';
import type { Deadline } from '../waiting/deadline.ts';
import { Deadlines } from '../waiting/deadlines.ts';
import { ignore } from '../waiting/promises.ts';
import { Sequence } from '../waiting/sequence.ts';
import { checkRows, eachRow } from './each-row.ts';
import { RowBuffer } from './row-buffer.ts';
import { RowEncoder } from './row-encoder.ts';
import { TableWriter } from './table-writer.ts';

const DONE = Promise.resolve();
const EVICTED = 'the appender was closed, as its connection or transaction ended';

/** Open appenders. One that is forgotten would otherwise lose its rows in silence at the exit. */
const beforeExit = new Set<AsyncDisposable>();

function runBeforeExit(): void {
  for (const appender of beforeExit) void appender[Symbol.asyncDispose]();
}

/** Opens an appender, which occupies a connection from now on. */
export async function openAppender(
  executor: Executor,
  name: string,
  options: AppenderOptions = {},
): Promise<Appender> {
  const { environment } = executor;
  let lease: Lease | undefined;
  let appender: TableAppender | undefined;
  let evicted = false;
  const evict = (): void => {
    evicted = true;
    appender?.evict();
  };
  try {
    checkOptions(options, appenderRules);
    const deadlines = new Deadlines(options, environment.timeout);
    lease = await executor.acquire({ name: 'an appender', evict }, deadlines.step());
    const writer = new TableWriter(lease.connection, name, options.schema, deadlines);
    const encoder = new RowEncoder(await writer.describe(), options.columns);
    if (evicted) throw new DbError('closed', EVICTED);
    return (appender = new TableAppender(lease, writer, encoder, deadlines.whole));
  } catch (error) {
    await lease?.release();
    throw environment.report(error);
  }
}

/** Rows are encoded as they are given; all that reaches the engine goes through one sequence. */
class TableAppender implements Appender {
  readonly #lease: Lease;
  readonly #environment: Environment;
  readonly #buffer: RowBuffer;
  readonly #writer: TableWriter;
  readonly #steps = new Sequence();
  readonly #unwatch: (() => void) | undefined;
  /** Rows given since `flush` was last called, and rows stored. */
  #unflushed = 0;
  #stored = 0;
  /** Calls of `flush` so far. */
  #flushes = 0;
  /** The row between `beginRow` and `endRow`, and the first fault in it. */
  #row: unknown[] | undefined;
  #fault: string | undefined;
  /** Makes the error for a call that comes too late. */
  #refusal: (() => DbError) | undefined;
  #closed: Promise<number> | undefined;
  #released = false;

  constructor(lease: Lease, writer: TableWriter, encoder: RowEncoder, whole: Deadline | undefined) {
    this.#lease = lease;
    this.#environment = lease.connection.environment;
    this.#buffer = new RowBuffer(encoder);
    this.#writer = writer;
    this.#unwatch = whole?.watch(() => void this.#discard(() => whole.error()));
    if (beforeExit.size === 0) process.on('beforeExit', runBeforeExit);
    beforeExit.add(this);
  }

  appendRow(row: InputRow): Promise<void> {
    try {
      return this.#add(row) ?? DONE;
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  async appendRows(rows: InputRows): Promise<void> {
    this.#guard(() => checkRows(rows));
    await eachRow(rows, (row) => this.#add(row));
  }

  beginRow(): void {
    if (this.#row) this.#fault ??= 'beginRow was called again before endRow';
    this.#row = new Array<unknown>(this.#buffer.encoder.columns.length);
  }

  appendValue(value: unknown, column: number | string): void {
    const index = this.#buffer.encoder.position(column);
    if (!this.#row) this.#fault ??= 'appendValue was called before beginRow';
    else if (index < 0) this.#fault ??= `the appender has no column ${String(column)}`;
    else {
      try {
        this.#row[index] = snapshot(value, 1);
      } catch (error) {
        this.#fault ??= messageOf(error);
      }
    }
  }

  async endRow(): Promise<void> {
    const sending = this.#add(this.#guard(() => this.#takeRow()));
    if (sending) await sending;
  }

  async flush(): Promise<void> {
    this.#guard(ignore);
    await this.#send(true);
  }

  close(): Promise<number> {
    return (this.#closed ??= this.#close());
  }

  async abort(): Promise<void> {
    await this.#discard(() => new DbError('closed', 'the appender was aborted'));
    this.#closed ??= Promise.resolve(this.#stored);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#refusal && this.#unflushed > 0) this.#environment.warn(this.#loss());
    await this.abort();
  }

  /** Its connection or transaction is ending. A commit must not pass over its rows. */
  evict(): void {
    if (this.#refusal) return;
    const { connection } = this.#lease;
    const loss = this.#unflushed > 0 ? new DbError('closed', this.#loss()) : undefined;
    void this.#discard(
      () => new DbError('closed', EVICTED),
      () => {
        if (connection.transaction.open) connection.transaction.fail(loss);
        else if (loss) this.#environment.warn(loss.message);
      },
    );
  }

  #loss(): string {
    return `an appender was left without close(), and its ${this.#unflushed} unflushed rows are discarded`;
  }

  /** Runs the synchronous part of a call. */
  #guard<T>(work: () => T): T {
    try {
      if (this.#refusal) throw this.#refusal();
      return work();
    } catch (error) {
      throw this.#environment.report(error);
    }
  }

  #takeRow(): unknown[] {
    const { encoder } = this.#buffer;
    const [row, fault] = [this.#row, this.#fault];
    this.#row = this.#fault = undefined;
    const unset = encoder.columns.find((_, index) => !row || !(index in row))?.name;
    if (row && !fault && unset === undefined) return row;
    encoder.count++;
    if (fault || !row) throw encoder.refusal(fault ?? 'endRow was called before beginRow');
    throw encoder.refusal(`it has no value for "${unset}"`, unset);
  }

  #add(row: unknown, mayAskAgain = true): Promise<void> | undefined {
    if (this.#refusal) throw this.#environment.report(this.#refusal());
    let full: boolean;
    try {
      full = this.#buffer.add(row);
    } catch (error) {
      const stale = mayAskAgain && (!this.#buffer.confirmed || this.#writer.mayGrow);
      if (stale && error instanceof DbError && error.column) return this.#addAgain(row, error);
      throw this.#environment.report(error);
    }
    this.#unflushed++;
    return full ? this.#send(false) : undefined;
  }

  /** A column has refused a value, which it may take if the table was altered meanwhile. */
  async #addAgain(row: unknown, refusal: DbError): Promise<void> {
    const { encoder } = this.#buffer;
    const [count, flushes] = [encoder.count, this.#flushes];
    let copy: unknown;
    try {
      copy = snapshot(row, -1);
    } catch {
      throw this.#environment.report(refusal);
    }
    await this.#step(async () => encoder.follow(await this.#writer.describe()));
    // A caller that did not wait has gone on, and the row has lost its place.
    if (encoder.count !== count || this.#flushes !== flushes)
      throw this.#environment.report(refusal);
    // Safe: nothing of a refused row is kept.
    encoder.count--;
    await this.#add(copy, false);
  }

  #send(flush: boolean): Promise<void> {
    const buffer = this.#buffer;
    const batch = buffer.take();
    const flushes = this.#flushes;
    if (flush) {
      this.#flushes++;
      this.#unflushed = 0;
      buffer.confirmed = false;
    }
    return this.#step(async () => {
      await this.#writer.write(batch, buffer.encoder);
      if (flush) this.#stored += await this.#writer.flush();
      else if (this.#flushes === flushes) buffer.confirmed = true;
    });
  }

  /** Runs `work` after all that is earlier. Its failure closes the appender. */
  async #step(work: () => Promise<void>): Promise<void> {
    try {
      await this.#steps.add(async () => {
        if (this.#released) throw this.#refusal!();
        try {
          await work();
        } catch (cause) {
          const message = `the appender was closed by an error, and the rows since its last flush are discarded: ${messageOf(cause)}`;
          this.#refusal = () => new DbError('closed', message, { cause });
          await this.#release();
          throw cause;
        }
      });
    } catch (error) {
      throw this.#environment.report(error);
    }
  }

  async #close(): Promise<number> {
    this.#guard(ignore);
    if (this.#row)
      this.#environment.warn('an appender was closed before endRow; that row is discarded');
    const flushed = this.#send(true);
    const released = this.#discard(() => new DbError('closed', 'the appender is closed'));
    try {
      await flushed;
    } finally {
      await released;
    }
    return this.#stored;
  }

  /** Refuses later calls, lets the earlier ones finish, and drops what they did not flush. */
  #discard(refusal: () => DbError, beforeRelease?: () => void): Promise<void> {
    this.#refusal ??= refusal;
    return this.#steps.add(() => this.#release(beforeRelease));
  }

  async #release(beforeRelease?: () => void): Promise<void> {
    if (this.#released) return;
    this.#released = true;
    this.#unwatch?.();
    if (beforeExit.delete(this) && beforeExit.size === 0) process.off('beforeExit', runBeforeExit);
    await this.#writer.discard();
    beforeRelease?.();
    await this.#lease.release();
  }
}
