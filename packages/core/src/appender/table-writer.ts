import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AppenderOptions } from '../api/options.ts';
import type { Link } from '../connection/link.ts';
import { openUnit, type Unit } from '../connection/unit.ts';
import type { BulkWriter, Table } from '../contract/session.ts';
import { DbError } from '../errors.ts';
import type { Batch } from '../rows/result.ts';
import { quoteName } from '../sql/quote-name.ts';
import type { Cell } from '../types/data-type.ts';
import type { Budget } from '../waiting/deadline.ts';
import type { RowEncoder } from './row-encoder.ts';

const BATCH_ROWS = 2048;
const BATCH_BYTES = 4 * 1024 * 1024;

/** Has the engine describe the table that a caller named. */
export async function findTable(
  link: Link,
  name: string,
  { schema }: AppenderOptions,
  budget: Budget,
): Promise<Table> {
  if (typeof name !== 'string') throw new DbError('config', 'the table must be named by a string');
  // Refuses a name that could not be quoted, before the engine sees it.
  quoteName(...(schema === undefined ? [name] : [schema, name]));
  return await link.perform((session) => session.table(name, schema), budget.step());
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
  readonly #link: Link;
  readonly #table: Table;
  readonly #encoder: RowEncoder;
  readonly #budget: Budget;
  #unit: Unit | undefined;
  #writer: BulkWriter | undefined;

  constructor(link: Link, table: Table, encoder: RowEncoder, budget: Budget) {
    this.#link = link;
    this.#table = table;
    this.#encoder = encoder;
    this.#budget = budget;
  }

  async write(batch: Batch): Promise<void> {
    if (batch.count === 0) return;
    const writer = this.#writer ?? (await this.#start());
    await this.#link.perform(() => writer.write(batch), this.#budget.step());
    // An engine that answers at once would otherwise starve timers and signals.
    await nextTurn();
  }

  async flush(): Promise<void> {
    const writer = this.#writer;
    await this.#link.perform(() => writer?.finish(), this.#budget.step());
    const unit = this.#unit;
    this.#writer = this.#unit = undefined;
    await unit?.commit(this.#budget.step());
  }

  /** Undoes all since the last flush. Never rejects. */
  async discard(): Promise<void> {
    const link = this.#link;
    const [writer, unit, doom] = [this.#writer, this.#unit, link.doom];
    this.#writer = this.#unit = undefined;
    if (writer) await link.cleanUp(() => writer.discard());
    await unit?.rollback();
    // The savepoint is core's own, and must not hide an error from the caller's transaction.
    if (unit?.nested) link.doom ??= doom;
  }

  async #start(): Promise<BulkWriter> {
    const link = this.#link;
    const staged = link.open && !link.environment.driver.dialect.savepoints;
    if (!staged) this.#unit = await openUnit(link, {}, undefined, this.#budget.step());
    const start = (): BulkWriter | Promise<BulkWriter> =>
      this.#table.write(this.#encoder.columns, staged);
    return (this.#writer = await link.perform(start, this.#budget.step()));
  }
}
