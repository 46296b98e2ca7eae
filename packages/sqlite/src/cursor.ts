import type { Batch, Cell, Cursor, Layout, MaybePromise, Result } from '@rowkit/core/driver';
import type { Gate } from './gate.ts';
import { toBatch, type Statement } from './statement.ts';

const BATCH_ROWS = 1024;
const BATCH_BYTES = 1024 * 1024;

/** Steps a statement a batch at a time. */
export class RowCursor implements Cursor {
  readonly layout: Layout;
  readonly #gate: Gate;
  readonly #rows: Iterator<Cell[]>;
  #first: Batch | null | undefined;

  /** Takes the first batch, since only the first step can meet a lock or a new schema. */
  constructor(gate: Gate, statement: Statement, values: readonly Cell[]) {
    this.#gate = gate;
    this.#rows = statement.iterate(values);
    this.#first = this.#step();
    this.layout = statement.layout();
  }

  read(): MaybePromise<Batch | null> {
    const first = this.#first;
    this.#first = undefined;
    return first === undefined ? this.#gate.enter(() => this.#step(), false) : first;
  }

  close(): void {
    this.#rows.return?.();
  }

  #step(): Batch | null {
    const rows: Cell[][] = [];
    for (let bytes = 0; rows.length < BATCH_ROWS && bytes < BATCH_BYTES;) {
      const next = this.#rows.next();
      if (next.done) break;
      rows.push(next.value);
      for (const cell of next.value) {
        bytes += typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 8;
      }
    }
    return rows.length > 0 ? toBatch(rows, 0, rows.length) : null;
  }
}

/** Serves a statement that has already run. */
export function cursorOver({ layout, batches }: Result): Cursor {
  let next = 0;
  return { layout, read: () => batches[next++] ?? null, close: () => undefined };
}
