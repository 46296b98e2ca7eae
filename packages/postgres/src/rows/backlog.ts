import { DbError } from '@rowkit/core';
import { LazyBatch, messageOf, type Batch, type Cell, type LazySource } from '@rowkit/core/driver';
import { int32At } from '../wire/bytes.ts';
import type { Batcher } from './batcher.ts';

/** A message's type and length, which stand before each row. */
const HEADER = 5;

/** Rows that follow each other in memory, from the first one's start to the last one's end. */
interface Run {
  readonly bytes: Buffer;
  readonly start: number;
  end: number;
}

/** Keeps the rows of a large result as they came, outside the heap, until they are read. */
export class Backlog implements LazySource<Run[]> {
  readonly #batcher: Batcher;
  readonly #batches: Batch[];
  #runs: Run[] = [];
  #last: Run | undefined = undefined;
  #count = 0;

  /** Takes over `batcher`, and goes on after the rows that it has. */
  constructor(batcher: Batcher) {
    this.#batcher = batcher;
    this.#batches = batcher.take();
  }

  add(bytes: Buffer, start: number, end: number): void {
    const last = this.#last;
    if (last?.bytes === bytes && last.end + HEADER === start) last.end = end;
    else this.#runs.push((this.#last = { bytes, start, end }));
    if (++this.#count === this.#batcher.rowsPerBatch) this.#close();
  }

  take(): Batch[] {
    if (this.#count > 0) this.#close();
    return this.#batches;
  }

  decode(runs: Run[], count: number): readonly Cell[] {
    this.#batcher.start(count);
    try {
      for (const { bytes, start, end } of runs) {
        for (let at = start, size; at <= end; at += size + HEADER) {
          size = int32At(bytes, at - 4) - 4;
          this.#batcher.add(bytes, at, at + size);
        }
      }
    } catch (cause) {
      throw new DbError('decode', messageOf(cause), { cause });
    }
    return this.#batcher.take()[0]!.cells;
  }

  #close(): void {
    this.#batches.push(new LazyBatch(this, this.#runs, this.#count));
    this.#runs = [];
    this.#last = undefined;
    this.#count = 0;
  }
}
