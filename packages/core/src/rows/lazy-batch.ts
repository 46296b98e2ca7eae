import type { Cell } from '../contract/data-type.ts';
import type { Batch } from '../contract/session.ts';

/** What the lazy batches of one result share. */
export interface LazySource<Part> {
  decode(part: Part, count: number): readonly Cell[];
  /** The batch that was decoded last, and its cells. */
  latest?: { readonly batch: Batch; readonly cells: readonly Cell[] };
}

/**
 * A part of a large result, decoded when it is read. Most results are read once, and their cells
 * then die young rather than being copied by the garbage collector, which is most of a scan's cost.
 */
export class LazyBatch<Part> implements Batch {
  readonly count: number;
  readonly #source: LazySource<Part>;
  readonly #part: Part;
  #decoded = false;
  #kept: readonly Cell[] | undefined;

  constructor(source: LazySource<Part>, part: Part, count: number) {
    this.count = count;
    this.#source = source;
    this.#part = part;
  }

  get cells(): readonly Cell[] {
    if (this.#kept) return this.#kept;
    const source = this.#source;
    if (source.latest?.batch === this) return source.latest.cells;
    const cells = source.decode(this.#part, this.count);
    // However the rows are read, no part is decoded more than twice.
    if (this.#decoded) this.#kept = cells;
    else source.latest = { batch: this, cells };
    this.#decoded = true;
    return cells;
  }
}
