import type { Vector } from '@duckdb/node-bindings';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';

/** One bit for each row, set where it has a value; `null` if all rows have. */
export type Validity = Uint8Array | null;

/**
 * Decodes the `count` values of a vector into `cells`, from `at` in steps of `stride`. The cells
 * start as null. A row that is not `valid` holds stray bytes, which must not be followed.
 */
export type ColumnReader = (
  vector: Vector,
  valid: Validity,
  count: number,
  cells: Cell[],
  at: number,
  stride: number,
) => void;

/** Which of a vector's rows have a value. */
export function validityOf(vector: Vector, count: number): Validity {
  return duckdb.vector_get_validity(vector, Math.ceil(count / 64) * 8);
}

/** Whether a row is NULL. */
export function isNull(valid: Validity, row: number): boolean {
  return valid !== null && (valid[row >>> 3]! & (1 << (row & 7))) === 0;
}

/** A copy of a vector's fixed-width data. */
export function dataOf(vector: Vector, bytes: number): DataView {
  const data = duckdb.vector_get_data(vector, bytes);
  return new DataView(data.buffer, data.byteOffset, bytes);
}

/** Cells for a reader to fill. */
export function nullCells(count: number): Cell[] {
  return new Array<Cell>(count).fill(null);
}
