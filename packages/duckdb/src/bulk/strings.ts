import duckdb, { type Vector } from '@duckdb/node-bindings';
import { NEEDS_ENGINE, writeData, writeNulls, type VectorWriter } from './column.ts';

// A string takes 16 bytes: its length, then up to 12 bytes in place, or else its first four
// bytes and a pointer to all of them.
const INLINE_BYTES = 12;
const WORD = 2 ** 32;
/** A longer value is handed over by itself, at the cost of one native call. */
const PACKED_LENGTH = 1024;

/** Hands DuckDB all the values as one string, and then points each row at its own part of it. */
function writePacked(vector: Vector, bytes: Uint8Array, lengths: Uint32Array): number {
  let base = 0n;
  if (bytes.length > INLINE_BYTES) {
    duckdb.vector_assign_string_element_len(vector, 0, bytes);
    base = (duckdb.vector_get_data(vector, 16) as Buffer).readBigUInt64LE(8);
  }
  const low = Number(base & 0xffff_ffffn);
  const high = Number(base >> 32n);
  const data = new Uint8Array(lengths.length * 16);
  const words = new Uint32Array(data.buffer);
  for (let row = 0, offset = 0; row < lengths.length; row++) {
    const length = lengths[row]!;
    const inline = length <= INLINE_BYTES;
    words[row * 4] = length;
    for (let i = inline ? length : 4; i-- > 0;) data[row * 16 + 4 + i] = bytes[offset + i]!;
    if (!inline) {
      words[row * 4 + 2] = low + offset;
      words[row * 4 + 3] = low + offset < WORD ? high : high + 1;
    }
    offset += length;
  }
  return writeData(vector, data.buffer) + bytes.length;
}

function stringWriter<V extends string | Uint8Array>(
  accepts: (cell: unknown) => boolean,
  pack: (values: V[]) => Uint8Array,
): VectorWriter {
  return (vector, cells, count, first, stride) => {
    const lengths = new Uint32Array(count);
    const packed: V[] = [];
    const long: number[] = [];
    let total = 0;
    for (let row = 0, at = first; row < count; row++, at += stride) {
      const cell = cells[at] as V | null;
      if (cell === null) continue;
      if (!accepts(cell)) return NEEDS_ENGINE;
      if (cell.length > PACKED_LENGTH || total > 2 ** 26) long.push(row);
      else total += lengths[row] = packed[packed.push(cell) - 1]!.length;
    }
    const bytes = pack(packed);
    // Only in ASCII text is each character one byte.
    for (let row = 0; bytes.length !== total && row < count; row++) {
      if (lengths[row]! > 0) lengths[row] = Buffer.byteLength(cells[first + row * stride] as V);
    }
    let size = writePacked(vector, bytes, lengths);
    for (const row of long) {
      const value = pack([cells[first + row * stride] as V]);
      duckdb.vector_assign_string_element_len(vector, row, value);
      size += value.length;
    }
    if (packed.length + long.length < count) writeNulls(vector, cells, count, first, stride);
    return size;
  };
}

/** Writes a column of text. */
export const writeText = stringWriter<string>(
  () => true,
  (values) => Buffer.from(values.join('')),
);

/** Writes a column of bytes. */
export const writeBytes = stringWriter<Uint8Array>(
  (cell) => typeof cell !== 'string',
  (values) => (values.length === 1 ? values[0]! : Buffer.concat(values)),
);
