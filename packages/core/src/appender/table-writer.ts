import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Connection } from '../connection/connection.ts';
import { begin, commit, rollBack } from '../connection/transaction-steps.ts';
import type { BulkWriter, Table } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import { quoteName } from '../sql/quote-name.ts';
import type { Deadlines } from '../waiting/deadlines.ts';
import { roundingTable } from './rounding-table.ts';
import type { BufferedRows } from './row-buffer.ts';
import type { RowEncoder } from './row-encoder.ts';

/** The rows between two flushes, on their way into the table. */
interface Flush {
  /** Whether it is in the caller's transaction with no savepoint, so the adapter must undo it. */
  readonly staged: boolean;
  table?: Table;
  writer?: BulkWriter;
  sent: number;
}

/** Stores batches in one table, those between two flushes together. Its calls must not overlap. */
export class TableWriter {
  readonly #connection: Connection;
  readonly #name: string;
  readonly #schema: string | undefined;
  readonly #deadlines: Deadlines;
  #flush: Flush | undefined;

  constructor(
    connection: Connection,
    name: string,
    schema: string | undefined,
    deadlines: Deadlines,
  ) {
    if (typeof name !== 'string')
      throw new DbError('config', 'the table must be named by a string');
    // Refuses a name that could not be quoted, before the engine sees it.
    quoteName(...(schema === undefined ? [name] : [schema, name]));
    this.#connection = connection;
    this.#name = name;
    this.#schema = schema;
    this.#deadlines = deadlines;
  }

  /** Whether even the flush's own description of the table may be outdated. */
  get mayGrow(): boolean {
    return this.#flush?.table?.mayGrow === true;
  }

  /** The table as it is now. Outside a flush's transaction, that may not last. */
  async describe(): Promise<Table> {
    if (this.#flush?.table && !this.mayGrow) return this.#flush.table;
    const table = await this.#connection.perform(
      (session) => session.table(this.#name, this.#schema),
      this.#deadlines.step(),
    );
    return this.#connection.environment.options.round ? roundingTable(table) : table;
  }

  /** Begins a flush's transaction, and describes the table in it. `write` does so if need be. */
  async begin(): Promise<Table> {
    const connection = this.#connection;
    const staged = connection.transaction.open && !connection.environment.driver.dialect.savepoints;
    if (!staged) await begin(connection, {}, undefined, this.#deadlines.step(), true);
    const flush: Flush = (this.#flush = { staged, sent: 0 });
    return (flush.table = await this.describe());
  }

  async write(batch: BufferedRows, encoder: RowEncoder): Promise<void> {
    if (batch.count === 0) return;
    const connection = this.#connection;
    if (!this.#flush) encoder.follow(await this.begin());
    const flush = this.#flush!;
    encoder.update(batch.kept, batch.cells);
    const writer = (flush.writer ??= await connection.perform(
      () => flush.table!.write(encoder.columns, flush.staged),
      this.#deadlines.step(),
    ));
    await connection.perform(() => writer.write(batch), this.#deadlines.step());
    flush.sent += batch.count;
    // An engine that answers at once would otherwise starve timers and signals.
    await nextTurn();
  }

  /** Gives the number of rows that the table took. */
  async flush(): Promise<number> {
    const connection = this.#connection;
    const flush = this.#flush;
    const stored = await connection.perform(() => flush?.writer?.finish(), this.#deadlines.step());
    if (!flush) return 0;
    this.#flush = undefined;
    if (!flush.staged) await commit(connection, this.#deadlines.step());
    return typeof stored === 'number' ? stored : flush.sent;
  }

  /** Undoes all since the last flush. Never rejects. */
  async discard(): Promise<void> {
    if (!this.#flush) return;
    const connection = this.#connection;
    const { failure } = connection.transaction;
    const { writer, staged } = this.#flush;
    this.#flush = undefined;
    if (writer) await connection.cleanUp(() => writer.discard());
    if (!staged) await rollBack(connection);
    // A savepoint of core's own must not hide an error from the caller's transaction.
    connection.transaction.fail(failure);
  }
}
