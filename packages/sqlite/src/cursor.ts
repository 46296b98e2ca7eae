import type { Batch, Cell, Cursor, Layout, MaybePromise, Result } from '@rowkit/core/driver';
import type { Scheduler } from './locks/scheduler.ts';
import { nextBatch } from './read/next-batch.ts';
import type { Statement } from './statements/statement.ts';

/** Steps a statement a batch at a time. */
export class RowCursor implements Cursor {
  readonly layout: Layout;
  readonly #scheduler: Scheduler;
  readonly #rows: Iterator<Cell[]>;
  #first: Batch | null | undefined;

  /** Takes the first batch, since only the first step can meet a lock or a new schema. */
  constructor(scheduler: Scheduler, statement: Statement, values: readonly Cell[]) {
    this.#scheduler = scheduler;
    this.#rows = statement.iterate(values);
    this.#first = nextBatch(this.#rows);
    this.layout = statement.layout();
  }

  read(): MaybePromise<Batch | null> {
    const first = this.#first;
    this.#first = undefined;
    return first === undefined ? this.#scheduler.run(() => nextBatch(this.#rows), false) : first;
  }

  close(): void {
    this.#rows.return?.();
  }
}

/** Serves a statement that has already run. */
export function cursorOver({ layout, batches }: Result): Cursor {
  let next = 0;
  return { layout, read: () => batches[next++] ?? null, close: () => undefined };
}
