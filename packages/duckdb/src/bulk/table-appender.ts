import type { Appender, DataChunk } from '@duckdb/node-bindings';
import { type Batch, type Cell } from '@rowkit/core/driver';
import type { DuckField } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { executePrepared } from '../statements/execute.ts';
import type { NativeConnection } from '../connect/native-connection.ts';
import { nativeValues } from '../write/values.ts';
import { NEEDS_ENGINE, type VectorWriter } from './vector.ts';
import { sqlName, type TableName } from '../statements/target.ts';
import { vectorWriterFor } from './vector-writer.ts';

// A flush runs on the calling thread, so these bound both the memory and the pause. Each one also
// has a fixed cost of some milliseconds. The rows are those of one row group.
const FLUSH_ROWS = 122_880;
const FLUSH_BYTES = 8 * 2 ** 20;

/** Puts rows into every stored column of one table, through the native appender. */
export class TableAppender {
  readonly name: TableName;
  /** The size of all that it has taken. */
  bytes = 0;
  readonly #connection: NativeConnection;
  readonly #columns: readonly DuckField[];
  /** For each column of the table, its position in a batch's rows. */
  readonly #positions: readonly number[];
  readonly #writers: readonly VectorWriter[];
  readonly #chunk: DataChunk;
  #appender: Appender | undefined;
  #heldRows = 0;
  #flushedBytes = 0;

  /** `columns` are in the table's order; `given` are the same, in the order of a batch. */
  constructor(
    connection: NativeConnection,
    name: TableName,
    columns: readonly DuckField[],
    given: readonly DuckField[],
  ) {
    this.name = name;
    this.#connection = connection;
    this.#columns = columns;
    this.#positions = columns.map((column) => given.findIndex(({ name }) => name === column.name));
    this.#writers = columns.map(({ type }) => vectorWriterFor(type));
    this.#chunk = duckdb.create_data_chunk(columns.map(({ type }) => type.logical));
    this.#appender = duckdb.appender_create_ext(
      connection.handle,
      name.catalog,
      name.schema,
      name.table,
    );
    connection.onClose = () => this.discard();
  }

  async write(batch: Batch): Promise<void> {
    const bytes = this.#fill(batch);
    if (bytes === NEEDS_ENGINE) await this.#insert(batch);
    else duckdb.append_data_chunk(this.#appender!, this.#chunk);
    duckdb.data_chunk_reset(this.#chunk);
    this.#heldRows += batch.count;
    this.bytes += bytes === NEEDS_ENGINE ? batch.cells.length * 16 : bytes;
    const full = this.#heldRows >= FLUSH_ROWS || this.bytes - this.#flushedBytes >= FLUSH_BYTES;
    if (full) this.#flush();
  }

  /** Puts the remaining rows into the table. */
  close(): void {
    this.#flush();
    this.discard();
  }

  /** Drops the rows that are not yet in the table, which the appender would flush when collected. */
  discard(): void {
    const appender = this.#appender;
    if (!appender) return;
    this.#appender = this.#connection.onClose = undefined;
    try {
      duckdb.appender_clear(appender);
      duckdb.appender_close_sync(appender);
    } catch {
      // It has no rows left to lose.
    }
  }

  #flush(): void {
    if (this.#appender) duckdb.appender_flush_sync(this.#appender);
    this.#heldRows = 0;
    this.#flushedBytes = this.bytes;
  }

  #fill({ cells, count }: Batch): number {
    const width = this.#writers.length;
    let bytes = 0;
    for (let index = 0; index < width && bytes !== NEEDS_ENGINE; index++) {
      const vector = duckdb.data_chunk_get_vector(this.#chunk, index);
      bytes += this.#writers[index]!(vector, cells, count, this.#positions[index]!, width);
    }
    duckdb.data_chunk_set_size(this.#chunk, count);
    return bytes;
  }

  /** The slower way, for values that need one of the engine's casts: one list for each column. */
  async #insert({ cells, count }: Batch): Promise<void> {
    this.#flush();
    const width = this.#columns.length;
    const lists = this.#columns.map((_, index) => `unnest($${index + 1})`).join(', ');
    const sql = `insert into ${sqlName(this.name)} select ${lists}`;
    const statement = await duckdb.prepare(this.#connection.handle, sql);
    try {
      this.#columns.forEach(({ type }, index) => {
        const at = this.#positions[index]!;
        const column = Array.from({ length: count }, (_, row): Cell => cells[row * width + at]!);
        const { logical, values } = nativeValues(type, column);
        duckdb.bind_value(statement, index + 1, duckdb.create_list_value(logical, values));
      });
      await executePrepared(this.#connection, statement);
    } finally {
      duckdb.destroy_prepare_sync(statement);
    }
  }
}
