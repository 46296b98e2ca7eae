import type { Result } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import type { Batch, Cursor, Layout, Query } from '@rowkit/core/driver';
import { duckdb } from './native.ts';
import { ResultReader } from './read/result-reader.ts';
import { reportUnread } from './read/memory-pressure.ts';
import type { NativeConnection } from './connect/native-connection.ts';
import { giveSlot, takeSlot } from './statements/thread-slots.ts';

/** What a cursor reads, and where it came from. */
export interface Source {
  readonly query: Query;
  readonly result: Result;
  /** Whether it runs in a transaction that was begun for it alone. */
  readonly ownTransaction: boolean;
}

/** Fetches a result chunk by chunk. */
export class DuckdbCursor implements Cursor {
  readonly layout: Layout;
  readonly #connection: NativeConnection;
  readonly #source: Source;
  readonly #reader: ResultReader;
  #running: boolean;
  #drained = false;
  #interrupted: boolean;

  constructor(connection: NativeConnection, source: Source) {
    this.#connection = connection;
    this.#source = source;
    this.#reader = ResultReader.of(source.result);
    this.layout = this.#reader.layout;
    this.#running = duckdb.result_is_streaming(source.result);
    this.#interrupted = connection.stopped;
    connection.streaming = this.#running || source.ownTransaction;
  }

  read(): Promise<Batch | null> | null {
    if (this.#reader === ResultReader.none) return null;
    return this.#connection.call(() => this.#read(), this.#source.query.text);
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    if (!this.#drained) reportUnread(this.#source.result);
    if (connection.streaming && !connection.closed)
      await connection.call(() => this.#end(), undefined, false);
  }

  async #read(): Promise<Batch | null> {
    const { result } = this.#source;
    const slot = takeSlot();
    const chunk = await duckdb.fetch_chunk(result);
    if (slot) giveSlot();
    this.#interrupted ||= this.#connection.stopped;
    if (chunk && duckdb.data_chunk_get_size(chunk) > 0) {
      const batch = this.#reader.read(chunk);
      // Only the garbage collector frees a chunk, and it cannot see how much the strings weigh.
      duckdb.data_chunk_reset(chunk);
      return batch;
    }
    this.#running = false;
    this.#drained = true;
    // A failure looks like the end of the rows, except that the result loses its type.
    if (duckdb.result_return_type(result) === duckdb.ResultType.INVALID) throw this.#failure();
    if (this.#connection.streaming) await this.#end();
    return null;
  }

  async #end(): Promise<void> {
    const connection = this.#connection;
    // The next statement ends a stream, and leaves its transaction usable. It waits for the
    // stream's tasks, which the interrupt cuts short.
    if (this.#running) duckdb.interrupt(connection.handle);
    try {
      if (this.#source.ownTransaction) await connection.queryToEnd('commit');
      else if (this.#running) await connection.queryToEnd('select 1');
    } finally {
      connection.streaming = false;
    }
  }

  /** The bindings drop the message of a failed stream, and a second run could have effects. */
  #failure(): DbError {
    if (this.#interrupted) return new DbError('cancelled', 'the stream was stopped');
    const message =
      'the query failed part way, and DuckDB gives a stream no reason; run it with query to see why';
    return new DbError('data', message, { code: 'Executor' });
  }
}
