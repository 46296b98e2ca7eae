import { DbError } from '@rowkit/core';
import type { Batch, Cell } from '@rowkit/core/driver';
import type { Decoder, Lookups } from '../codecs/codec.ts';
import { damaged, uint16At } from '../wire/bytes.ts';
import { decodeRow, unrolledDecoder, type RowDecoder } from './row-decoder.ts';

/** Below this a batch's array is an ordinary object to the garbage collector. */
const BATCH_CELLS = 12_288;
/** Cells that are passed on die young, if there are few enough of them at a time. */
const PASSED_CELLS = 512;
/** Generating code pays only for a large result. */
const BATCHES_BEFORE_UNROLLING = 4;

/** Decodes rows into batches of cells as they come, while the server is at work on the next. */
export class Batcher {
  readonly #rowsPerBatch: number;
  readonly #decoders: readonly Decoder[];
  readonly #lookups: Lookups;
  readonly #passOn: ((batch: Batch) => void) | undefined;
  #batches: Batch[] = [];
  #cells: Cell[] = [];
  #blank: Cell[] | undefined = undefined;
  #count = 0;
  #fullBatches = 0;
  #unrolled: RowDecoder | undefined = undefined;
  #failure: DbError | undefined = undefined;

  /** Full batches are given to `passOn`, if there is one, and their array is then used again. */
  constructor(decoders: readonly Decoder[], lookups: Lookups, passOn?: (batch: Batch) => void) {
    const cells = passOn ? PASSED_CELLS : BATCH_CELLS;
    this.#rowsPerBatch = Math.ceil(cells / Math.max(decoders.length, 1));
    this.#passOn = passOn;
    this.#decoders = decoders;
    this.#lookups = lookups;
  }

  /** Throws only if the row is damaged. */
  add(bytes: Buffer, start: number, end: number): void {
    const decoders = this.#decoders;
    const cells = this.#cells;
    const width = decoders.length;
    if (uint16At(bytes, start) !== width) throw damaged('a row has the wrong number of values');
    const offset = this.#count * width;
    let at = start + 2;
    try {
      at = this.#unrolled
        ? this.#unrolled(bytes, at, end, cells, offset, this.#lookups)
        : decodeRow(decoders, bytes, at, end, cells, offset, this.#lookups);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_STRING_TOO_LONG') throw error;
      this.#failure = new DbError('limit', "a value is longer than JavaScript's longest string");
      return;
    }
    if (at !== end) throw damaged('a row is not as long as its values');
    if (++this.#count < this.#rowsPerBatch) return;
    if (++this.#fullBatches === BATCHES_BEFORE_UNROLLING)
      this.#unrolled = unrolledDecoder(decoders);
    if (this.#passOn) {
      this.#passOn({ cells, count: this.#count });
      this.#count = 0;
      return;
    }
    this.#close();
    // More rows are likely, and a copy has room for them at less cost than an array that grows.
    this.#cells = (this.#blank ??= cells.map(() => null)).slice();
  }

  /** The rows added since the last call. */
  take(): Batch[] {
    if (this.#failure) throw this.#failure;
    if (this.#count > 0) {
      if (this.#fullBatches > 0) this.#cells.length = this.#count * this.#decoders.length;
      this.#close();
    }
    const batches = this.#batches;
    this.#batches = [];
    return batches;
  }

  #close(): void {
    this.#batches.push({ cells: this.#cells, count: this.#count });
    this.#cells = [];
    this.#count = 0;
  }
}
