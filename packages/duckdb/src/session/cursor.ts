import duckdb, { type Result } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import type { Batch, Cursor, Layout, Query } from '@rowkit/core/driver';
import { toDuckdbError } from '../errors.ts';
import { ResultReader } from '../read/result-reader.ts';
import { abandon } from './ballast.ts';
import { executePrepared } from './execute.ts';
import type { Link } from './link.ts';
import { Prepared } from './prepared.ts';
import { giveSlot, takeSlot } from './thread-slots.ts';

/** What a cursor reads, and where it came from. */
export interface Source {
  readonly query: Query;
  readonly values: readonly unknown[];
  readonly result: Result;
  /** Whether it runs in a transaction that was begun for it alone. */
  readonly ownTransaction: boolean;
}

/** Fetches a result chunk by chunk. */
export class DuckdbCursor implements Cursor {
  readonly layout: Layout;
  readonly #link: Link;
  readonly #source: Source;
  readonly #reader: ResultReader;
  #running: boolean;
  #drained = false;
  #interrupted: boolean;

  constructor(link: Link, source: Source) {
    this.#link = link;
    this.#source = source;
    this.#reader = ResultReader.of(source.result);
    this.layout = this.#reader.layout;
    this.#running = duckdb.result_is_streaming(source.result);
    this.#interrupted = link.stopped;
    link.streaming = this.#running || source.ownTransaction;
  }

  read(): Promise<Batch | null> | null {
    if (this.#reader === ResultReader.none) return null;
    return this.#link.call(() => this.#read(), this.#source.query.text);
  }

  async close(): Promise<void> {
    const link = this.#link;
    if (!this.#drained) abandon(this.#source.result);
    if (link.streaming && !link.closed) await link.call(() => this.#end(), undefined, false);
  }

  async #read(): Promise<Batch | null> {
    const { result } = this.#source;
    const slot = takeSlot();
    const chunk = await duckdb.fetch_chunk(result);
    if (slot) giveSlot();
    this.#interrupted ||= this.#link.stopped;
    if (chunk && duckdb.data_chunk_get_size(chunk) > 0) {
      const batch = this.#reader.read(chunk);
      // Only the garbage collector frees a chunk, and it cannot see how much the strings weigh.
      duckdb.data_chunk_reset(chunk);
      return batch;
    }
    this.#running = false;
    this.#drained = true;
    // A failure looks like the end of the rows, except that the result loses its type.
    if (duckdb.result_return_type(result) === duckdb.ResultType.INVALID)
      throw await this.#failure();
    if (this.#link.streaming) await this.#end();
    return null;
  }

  async #end(): Promise<void> {
    const link = this.#link;
    // The next statement ends a stream, and leaves its transaction usable. It waits for the
    // stream's tasks, which the interrupt cuts short.
    if (this.#running) duckdb.interrupt(link.connection);
    try {
      if (this.#source.ownTransaction) await link.finish('commit');
      else if (this.#running) await link.finish('select 1');
    } finally {
      link.streaming = false;
    }
  }

  /** The bindings drop the message of a failed stream, so the query is run again to get it. */
  async #failure(): Promise<DbError> {
    if (this.#interrupted) return new DbError('cancelled', 'the stream was stopped');
    const link = this.#link;
    const { query, values, ownTransaction } = this.#source;
    const callersTransaction = !ownTransaction && link.engineInTransaction();
    // The failure has already cost the transaction all of its work.
    if (link.engineInTransaction()) await link.finish('rollback');
    await link.finish('begin transaction read only');
    let reason: DbError | undefined;
    let replay: Prepared | undefined;
    try {
      const text = `explain analyze ${query.text}`;
      replay = new Prepared(await duckdb.prepare(link.connection, text), query);
      replay.bind(query, values);
      await executePrepared(link, replay.handle);
    } catch (thrown) {
      reason = toDuckdbError(thrown, query.text);
    }
    replay?.free();
    link.streaming = false;
    await link.finish(callersTransaction ? "select error('')" : 'rollback').catch(() => {});
    // Such errors would have come before the first row, so they are the second run's own.
    if (reason && !['not-found', 'syntax', 'denied', 'bind'].includes(reason.kind)) return reason;
    const message = 'the query failed part way, and DuckDB gave no reason; run it with query';
    return new DbError('data', message, { code: 'Executor' });
  }
}
