import type { Vector } from '@duckdb/node-bindings';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';

/** What a writer gives for a value that only the engine can convert. It survives any sum. */
export const NEEDS_ENGINE = Infinity;

/**
 * Fills a vector with `count` of the `cells`, from `at` in steps of `stride`. It gives about how
 * many bytes they take, or {@link NEEDS_ENGINE}.
 */
export type VectorWriter = (
  vector: Vector,
  cells: readonly Cell[],
  count: number,
  at: number,
  stride: number,
) => number;

/** Marks the rows of a vector that are NULL. */
export const writeNulls: VectorWriter = (vector, cells, count, at, stride) => {
  let valid: Uint8Array<ArrayBuffer> | undefined;
  for (let row = 0; row < count; row++, at += stride) {
    if (cells[at] !== null) continue;
    valid ??= new Uint8Array(Math.ceil(count / 64) * 8).fill(255);
    valid[row >>> 3]! &= ~(1 << (row & 7));
  }
  if (!valid) return 0;
  duckdb.vector_ensure_validity_writable(vector);
  duckdb.copy_data_to_vector_validity(vector, 0, valid.buffer, 0, valid.length);
  return valid.length;
};

const SCRATCH_BYTES = 256 * 1024;
let shared: Uint8Array<ArrayBuffer> | undefined;

/** At least that many zeroed bytes, which are good until the next call. */
export function scratch(bytes: number): ArrayBuffer {
  if (bytes > SCRATCH_BYTES) return new ArrayBuffer(bytes);
  return (shared ??= new Uint8Array(SCRATCH_BYTES)).fill(0, 0, bytes).buffer;
}

/** Copies the first `bytes` of fixed-width data into a vector, and gives their number. */
export function writeData(vector: Vector, data: ArrayBuffer, bytes = data.byteLength): number {
  if (bytes > 0) duckdb.copy_data_to_vector(vector, 0, data, 0, bytes);
  return bytes;
}
