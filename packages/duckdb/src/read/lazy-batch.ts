import type { DataChunk, Result } from '@duckdb/node-bindings';
import type { Batch, Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import type { ResultReader } from './result-reader.ts';

/** What the lazy batches of one result share. */
export interface LazySource {
  /** It owns the memory that the chunks point into, and so must be kept alive. */
  readonly result: Result;
  readonly reader: ResultReader;
  /** The batch that was decoded last, and its cells. */
  latest?: { readonly batch: Batch; readonly cells: readonly Cell[] };
}

/**
 * A chunk of a large result, decoded when it is read. Most results are read once, and their cells
 * then die young rather than being copied by the garbage collector, which is most of a scan's cost.
 */
export class LazyBatch implements Batch {
  readonly count: number;
  readonly #source: LazySource;
  readonly #chunk: DataChunk;
  #decoded = false;
  #kept: readonly Cell[] | undefined;

  constructor(source: LazySource, chunk: DataChunk) {
    this.count = duckdb.data_chunk_get_size(chunk);
    this.#source = source;
    this.#chunk = chunk;
  }

  get cells(): readonly Cell[] {
    if (this.#kept) return this.#kept;
    const source = this.#source;
    if (source.latest?.batch === this) return source.latest.cells;
    const { cells } = source.reader.read(this.#chunk);
    // However the rows are read, no chunk is decoded more than twice.
    if (this.#decoded) this.#kept = cells;
    else source.latest = { batch: this, cells };
    this.#decoded = true;
    return cells;
  }
}
