import type { Batch, Cell } from '@rowkit/core/driver';

const BATCH_CELLS = 8192;
const BATCH_BYTES = 1024 * 1024;

/** Lays the next rows end to end; null if there are none. */
export function nextBatch(rows: Iterator<Cell[]>): Batch | null {
  const cells: Cell[] = [];
  let count = 0;
  for (let bytes = 0; cells.length < BATCH_CELLS && bytes < BATCH_BYTES; count++) {
    const next = rows.next();
    if (next.done) break;
    for (let cell of next.value) {
      if (typeof cell === 'bigint') {
        // A small number is not on the heap at all, so the garbage collector never copies it.
        const number = Number(cell);
        if (Number.isSafeInteger(number)) cell = number;
      } else if (typeof cell === 'string' || cell instanceof Uint8Array) bytes += cell.length;
      cells.push(cell);
    }
  }
  return count > 0 ? { cells, count } : null;
}
