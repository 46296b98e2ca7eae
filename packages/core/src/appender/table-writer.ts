import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AppenderOptions } from '../api/options.ts';
import type { Connection } from '../connection/connection.ts';
import { begin, commit, rollBack } from '../connection/transaction-steps.ts';
import type { BulkWriter, Table } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Batch } from '../rows/result.ts';
import { quoteName } from '../sql/quote-name.ts';
import type { Cell } from '../types/data-type.ts';
import type { Deadlines } from '../waiting/deadlines.ts';
import type { RowEncoder } from './row-encoder.ts';

const BATCH_ROWS = 2048;
const BATCH_BYTES = 4 * 1024 * 1024;

/** Has the engine describe the table that a caller named. */
export async function findTable(
  connection: Connection,
  name: string,
  { schema }: AppenderOptions,
  deadlines: Deadlines,
): Promise<Table> {
  if (typeof name !== 'string') throw new DbError('config', 'the table must be named by a string');
  // Refuses a name that could not be quoted, before the engine sees it.
  quoteName(...(schema === undefined ? [name] : [schema, name]));
  return await connection.perform((session) => session.table(name, schema), deadlines.step());
}

/** Gathers encoded rows into batches. */
export class RowBuffer {
  readonly encoder: RowEncoder;
  #cells: Cell[] = [];
  #count = 0;
  #bytes = 0;

  constructor(encoder: RowEncoder) {
    this.encoder = encoder;
  }

  /** Tells whether a batch is full. A row that is refused leaves nothing. */
  add(row: unknown): boolean {
    const { encoder } = this;
    this.#bytes += encoder.encode(row, this.#cells, this.#count * encoder.columns.length);
    return ++this.#count === BATCH_ROWS || this.#bytes >= BATCH_BYTES;
  }

  take(): Batch {
    const batch = { cells: this.#cells, count: this.#count };
    batch.cells.length = batch.count * this.encoder.columns.length;
    this.#cells = batch.count === BATCH_ROWS ? new Array<Cell>(batch.cells.length) : [];
    this.#count = this.#bytes = 0;
    return batch;
  }
}

/** Stores batches in one table, those between two flushes together. Its calls must not overlap. */
export class TableWriter {
  readonly #connection: Connection;
  readonly #table: Table;
  readonly #encoder: RowEncoder;
  readonly #deadlines: Deadlines;
  /** Whether it has a transaction or a savepoint of its own open. */
  #begun = false;
  #writer: BulkWriter | undefined;

  constructor(connection: Connection, table: Table, encoder: RowEncoder, deadlines: Deadlines) {
    this.#connection = connection;
    this.#table = table;
    this.#encoder = encoder;
    this.#deadlines = deadlines;
  }

  async write(batch: Batch): Promise<void> {
    if (batch.count === 0) return;
    const writer = this.#writer ?? (await this.#start());
    await this.#connection.perform(() => writer.write(batch), this.#deadlines.step());
    // An engine that answers at once would otherwise starve timers and signals.
    await nextTurn();
  }

  async flush(): Promise<void> {
    const writer = this.#writer;
    await this.#connection.perform(() => writer?.finish(), this.#deadlines.step());
    const begun = this.#begun;
    this.#writer = undefined;
    this.#begun = false;
    if (begun) await commit(this.#connection, this.#deadlines.step());
  }

  /** Undoes all since the last flush. Never rejects. */
  async discard(): Promise<void> {
    const connection = this.#connection;
    const { failure } = connection.transaction;
    const [writer, begun] = [this.#writer, this.#begun];
    this.#writer = undefined;
    this.#begun = false;
    if (writer) await connection.cleanUp(() => writer.discard());
    if (begun) await rollBack(connection);
    // A savepoint of core's own must not hide an error from the caller's transaction.
    connection.transaction.fail(failure);
  }

  async #start(): Promise<BulkWriter> {
    const connection = this.#connection;
    const staged = connection.transaction.open && !connection.environment.driver.dialect.savepoints;
    if (!staged) await begin(connection, {}, undefined, this.#deadlines.step());
    this.#begun = !staged;
    const start = (): BulkWriter | Promise<BulkWriter> =>
      this.#table.write(this.#encoder.columns, staged);
    return (this.#writer = await connection.perform(start, this.#deadlines.step()));
  }
}
