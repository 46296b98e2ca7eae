import { setImmediate } from 'node:timers/promises';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Result as NativeResult } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import {
  readingOf,
  type Batch,
  type Cursor,
  type Described,
  type Query,
  type Result,
  type Session,
  type Table,
} from '@rowkit/core/driver';
import { findTable } from './bulk/table.ts';
import { isStoredAnyway } from './errors.ts';
import { duckdb, nodeApi } from './native.ts';
import { LazyBatch } from './read/lazy-batch.ts';
import { ResultReader } from './read/result-reader.ts';
import { reportUnread, reportSize } from './read/memory-pressure.ts';
import { DuckdbCursor } from './cursor.ts';
import { executePrepared, executeText } from './statements/execute.ts';
import type { NativeConnection } from './connect/native-connection.ts';
import { Statements } from './statements/statements.ts';
import { executeSteps } from './statements/steps.ts';
import { countsChanges, mayChangeSchema, onlyReads } from './statements/query-traits.ts';

/** Chunks fetched between two turns of the event loop: some milliseconds of work. */
const CHUNKS_PER_TURN = 64;
const NO_VALUES: readonly unknown[] = [];

/** One connection to DuckDB. */
export class DuckdbSession implements Session {
  readonly #connection: NativeConnection;
  readonly #statements: Statements;
  readonly #onClosed: () => Promise<void>;
  #native: DuckDBConnection | undefined;
  #closing: Promise<void> | undefined;

  constructor(connection: NativeConnection, statementCache: number, onClosed: () => Promise<void>) {
    this.#connection = connection;
    this.#statements = new Statements(connection, statementCache);
    this.#onClosed = onClosed;
  }

  get inTransaction(): boolean {
    const open = this.#connection.inTransaction;
    if (!open) this.#statements.settle();
    return open;
  }

  get broken(): boolean {
    return this.#connection.closed || this.#connection.instance.invalid;
  }

  /** The same connection in DuckDB's own API, where anything may happen to it unseen. */
  get native(): DuckDBConnection {
    this.#connection.instance.mayCallJavaScript = true;
    this.#statements.changed();
    if (!this.#native) {
      this.#native = new (nodeApi().DuckDBConnection)(this.#connection.handle);
      // Closing it under a call in progress would crash the process.
      this.#native.disconnectSync = () => void this.close();
    }
    return this.#native;
  }

  run(query: Query, values: readonly unknown[], rows: boolean): Promise<Result> {
    return this.#call(query, async () => {
      const result = await this.#execute(query, values, false);
      if (!rows) reportUnread(result);
      const reader = rows ? ResultReader.of(result) : ResultReader.none;
      const chunks = reader === ResultReader.none ? 0 : duckdb.result_chunk_count(result);
      const first = chunks > 0 ? reader.read(duckdb.result_get_chunk(result, 0)) : undefined;
      const batches = first?.count ? [first] : [];
      if (chunks > 1) {
        reportSize(result, chunks, first!);
        await this.#addRest(query, result, reader, batches);
      }
      return { layout: reader.layout, batches, changed: changedRows(query, result) };
    });
  }

  async execute(query: Query): Promise<void> {
    try {
      await this.run(query, NO_VALUES, false);
    } catch (error) {
      // Only the checkpoint after it failed: the commit is stored, and must not be made again.
      if (!(query.control === 'commit' && isStoredAnyway(error as DbError))) throw error;
    }
  }

  prepare(query: Query): Promise<void> {
    return this.#call(query, async () => {
      // DuckDB carries out some pragmas as it prepares them, so those are only parsed.
      if (query.verb === 'pragma' || query.verb === 'import') return;
      (this.#statements.find(query) ?? (await this.#statements.prepare(query)))?.release();
    });
  }

  describe(query: Query): Promise<Described> {
    return this.#call(query, async () => {
      const { describe } = await import('./describe/describe.ts');
      return await describe(this.#connection, query);
    });
  }

  stream(query: Query, values: readonly unknown[]): Promise<Cursor> {
    const connection = this.#connection;
    return this.#call(query, async () => {
      const streaming = onlyReads(query);
      // A plan without markers holds statistics, so it must be made and run on one snapshot.
      const ownTransaction = streaming && values.length === 0 && !connection.inTransaction;
      if (ownTransaction) await connection.queryToEnd('begin');
      try {
        const result = await this.#execute(query, values, streaming);
        return new DuckdbCursor(connection, { query, result, ownTransaction });
      } catch (error) {
        if (ownTransaction) await connection.queryToEnd('rollback').catch(() => {});
        throw error;
      }
    });
  }

  begin({ readOnly }: { readOnly: boolean }): Promise<void> {
    const connection = this.#connection;
    return connection.call(() =>
      connection.queryToEnd(readOnly ? 'begin transaction read only' : 'begin'),
    );
  }

  table(name: string, schema: string | undefined): Promise<Table> {
    return this.#connection.call(() => findTable(this.#connection, name, schema));
  }

  cancel(): Promise<void> {
    return this.#connection.cancel();
  }

  close(): Promise<void> {
    const free = (): void => {
      this.#statements.clear();
      this.#statements.settle();
      if (this.#native) nodeApi().DuckDBConnection.prototype.disconnectSync.call(this.#native);
    };
    return (this.#closing ??= this.#connection.close(free).then(this.#onClosed));
  }

  async #addRest(
    query: Query,
    result: NativeResult,
    reader: ResultReader,
    batches: Batch[],
  ): Promise<void> {
    const source = { result, reader };
    for (let index = 1, chunks = duckdb.result_chunk_count(result); index < chunks; index++) {
      if (index % CHUNKS_PER_TURN === 0) {
        await setImmediate();
        if (onlyReads(query)) this.#connection.throwIfStopped();
      }
      const batch = new LazyBatch(source, duckdb.result_get_chunk(result, index));
      if (batch.count > 0) batches.push(batch);
    }
  }

  #call<T>(query: Query, work: () => Promise<T>): Promise<T> {
    // An interrupt could only leave it unknown how a transaction ended.
    return this.#connection.call(work, query.text, query.control === undefined);
  }

  async #execute(
    query: Query,
    values: readonly unknown[],
    streaming: boolean,
  ): Promise<NativeResult> {
    const connection = this.#connection;
    const statements = this.#statements;
    let statement = values.length > 0 ? statements.find(query) : undefined;
    try {
      if (!statement) {
        checkText(query.text);
        if (query.control === 'commit' && (connection.mayHaveFailed || this.#native)) {
          await this.#checkTransaction();
        }
        const reading = readingOf(query);
        // Without values, preparing finds a stray marker before the engine fails the transaction.
        // Those in a PREPARE are not its own.
        const marked = values.length > 0 || (query.verb !== 'prepare' && reading.hasMarkers);
        if (!streaming && !marked && !(query.writesRows && reading.pivots)) {
          return await executeText(connection, query);
        }
        statement = await statements.prepare(query);
        if (!statement) return await executeSteps(connection, query, values);
        if (!streaming && values.length === 0) return await executeText(connection, query);
      }
      if (statement.hasNewInstants(values))
        await statement.placeInstants(connection, query, values);
      statement.bind(query, values);
      return await executePrepared(connection, statement.handle, streaming);
    } finally {
      statement?.release();
      if (mayChangeSchema(query)) statements.changed();
    }
  }

  /** DuckDB accepts COMMIT on a failed transaction and stores nothing, so it is asked first. */
  async #checkTransaction(): Promise<void> {
    try {
      await this.#connection.query('select 1');
    } catch (error) {
      await this.#connection.query('rollback');
      throw error;
    }
  }
}

/** The engine would take the text to end at a NUL, and run what stands before it. */
function checkText(text: string): void {
  const position = text.indexOf('\0') + 1;
  if (position > 0) throw new DbError('syntax', 'the SQL holds a NUL character', { position });
}

function changedRows(query: Query, result: NativeResult): number {
  if (!countsChanges(query)) return 0;
  const returns = duckdb.result_return_type(result) === duckdb.ResultType.QUERY_RESULT;
  if (!returns) return duckdb.rows_changed(result);
  return query.writesRows ? duckdb.row_count(result) : 0;
}
