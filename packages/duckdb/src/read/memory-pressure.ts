import type { Result } from '@duckdb/node-bindings';
import type { Batch, Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { ResultReader } from '../read/result-reader.ts';

const LEAST_BYTES = 64 * 1024;
const MOST_BYTES = 2 ** 28;
/** What a stream that was left holds: rows made ahead, and the state of its connection. */
const STREAM_BYTES = 4 * 2 ** 20;
const standIns = new WeakMap<Result, Buffer>();

/**
 * Only the garbage collector frees a result, and it cannot see one's size. So a buffer of that size
 * lives as long as the result does: never touched, it takes no real memory.
 */
function reportBytes(result: Result, bytes: number): void {
  if (bytes < LEAST_BYTES) return;
  standIns.set(result, Buffer.allocUnsafeSlow(Math.min(bytes, MOST_BYTES)));
}

/** About how many bytes DuckDB needs for these cells. */
function sizeOf(cells: readonly Cell[]): number {
  let bytes = cells.length * 16;
  for (const cell of cells) {
    if (typeof cell === 'string' || cell instanceof Uint8Array) bytes += cell.length;
    else if (Array.isArray(cell)) bytes += sizeOf(cell);
  }
  return bytes;
}

/** Has a result of that many chunks, each like `sample`, collected in good time. */
export function reportSize(result: Result, chunks: number, sample: Batch): void {
  // The rows made from it prompt collections too, and the full weight would force one mid-scan.
  reportBytes(result, Math.floor((chunks * sizeOf(sample.cells)) / 4));
}

/** Has a result collected in good time, although not all of its rows were read. */
export function reportUnread(result: Result): void {
  if (duckdb.result_is_streaming(result)) return reportBytes(result, STREAM_BYTES);
  const reader = ResultReader.of(result);
  const chunks = reader === ResultReader.none ? 0 : duckdb.result_chunk_count(result);
  if (chunks === 0) return;
  try {
    reportBytes(result, chunks * sizeOf(reader.read(duckdb.result_get_chunk(result, 0)).cells));
  } catch {
    // Nobody asked for these values, so one that cannot be decoded is no failure.
  }
}
