import type { Batch } from '../rows/result.ts';
import type { Cell } from '../types/data-type.ts';
import type { KeptRow, RowEncoder } from './row-encoder.ts';

const BATCH_ROWS = 2048;
const BATCH_BYTES = 4 * 1024 * 1024;

/** Encoded rows. The first of them are also `kept` as given, in case the table has changed. */
export interface BufferedRows extends Batch {
  readonly cells: Cell[];
  readonly kept: readonly KeptRow[];
}

/** Gathers encoded rows into batches. */
export class RowBuffer {
  readonly encoder: RowEncoder;
  /** Whether the encoder has the description that the next rows will be written under. */
  confirmed = false;
  #cells: Cell[] = [];
  #kept: KeptRow[] = [];
  #count = 0;
  #bytes = 0;

  constructor(encoder: RowEncoder) {
    this.encoder = encoder;
  }

  /** Tells whether a batch is full. A row that is refused leaves nothing. */
  add(row: unknown): boolean {
    const { encoder } = this;
    const offset = this.#count * encoder.columns.length;
    this.#bytes += encoder.encode(
      row,
      this.#cells,
      offset,
      this.confirmed ? undefined : this.#kept,
    );
    return ++this.#count === BATCH_ROWS || this.#bytes >= BATCH_BYTES;
  }

  take(): BufferedRows {
    const batch = { cells: this.#cells, count: this.#count, kept: this.#kept };
    batch.cells.length = batch.count * this.encoder.columns.length;
    this.#cells = batch.count === BATCH_ROWS ? new Array<Cell>(batch.cells.length) : [];
    this.#kept = [];
    this.#count = this.#bytes = 0;
    return batch;
  }
}
