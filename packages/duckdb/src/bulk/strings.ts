import type { Vector } from '@duckdb/node-bindings';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { NEEDS_ENGINE, scratch, writeData, writeNulls, type VectorWriter } from './vector.ts';

// A string takes 16 bytes: its length, then up to 12 bytes in place, or else its first four
// bytes and a pointer to all of them.
const INLINE_BYTES = 12;
const WORD = 2 ** 32;
/** Up to this mean length, joining strings is faster than encoding each by itself. */
const JOINED_LENGTH = 40;
/** Few enough bytes to stay in the processor's cache while they are copied. */
const PACK_BYTES = 256 * 1024;

let pack: Buffer | undefined;

/**
 * Fills a vector with few native calls: DuckDB is handed many values as one string, and each row
 * is then pointed at its own part of that.
 */
class Packer {
  readonly bytes = (pack ??= Buffer.allocUnsafeSlow(PACK_BYTES));
  /** How much of `bytes` is taken, by the rows from `#first` on. */
  used = 0;
  readonly #vector: Vector;
  readonly #data: Uint8Array;
  readonly #words: Uint32Array;
  #first = 0;
  #total = 0;

  constructor(vector: Vector, count: number) {
    const buffer = scratch(count * 16);
    this.#vector = vector;
    this.#data = new Uint8Array(buffer, 0, count * 16);
    this.#words = new Uint32Array(buffer, 0, count * 4);
  }

  /** Gives the next `length` bytes to a row. */
  take(row: number, length: number): void {
    this.#words[row * 4] = length;
    this.used += length;
  }

  /** Hands over the rows before `end`, whose values lie end to end in `bytes`. */
  handOver(end: number, bytes: Uint8Array = this.bytes): void {
    const data = this.#data;
    const words = this.#words;
    let low = 0;
    let high = 0;
    if (this.used > INLINE_BYTES) {
      duckdb.vector_assign_string_element_len(this.#vector, 0, bytes.subarray(0, this.used));
      const stored = duckdb.vector_get_data(this.#vector, 16) as Buffer;
      low = stored.readUInt32LE(8);
      high = stored.readUInt32LE(12);
    }
    for (let row = this.#first, offset = 0; row < end; row++) {
      const length = words[row * 4]!;
      const inline = length <= INLINE_BYTES;
      for (let i = inline ? length : 4; i-- > 0;) data[row * 16 + 4 + i] = bytes[offset + i]!;
      if (!inline) {
        words[row * 4 + 2] = low + offset;
        words[row * 4 + 3] = low + offset < WORD ? high : high + 1;
      }
      offset += length;
    }
    this.#first = end;
    this.#total += this.used;
    this.used = 0;
  }

  add(row: number, value: string | Uint8Array): void {
    const text = typeof value === 'string';
    const most = text ? value.length * 3 : value.length;
    if (this.used + most > PACK_BYTES) this.handOver(row);
    if (most > PACK_BYTES) {
      const own = text ? Buffer.from(value) : value;
      this.take(row, own.length);
      this.handOver(row + 1, own);
    } else if (text) this.take(row, this.bytes.write(value, this.used));
    else {
      this.bytes.set(value, this.used);
      this.take(row, value.length);
    }
  }

  finish(count: number): number {
    this.handOver(count);
    return this.#total + writeData(this.#vector, this.#data.buffer as ArrayBuffer, count * 16);
  }
}

function writeEach(vector: Vector, values: readonly Cell[]): number {
  const packer = new Packer(vector, values.length);
  for (let row = 0; row < values.length; row++) {
    if (values[row] !== null) packer.add(row, values[row] as string | Uint8Array);
  }
  return packer.finish(values.length);
}

/** Short ASCII strings are encoded all at once; `undefined` for others. */
function writeJoined(vector: Vector, values: readonly Cell[], length: number): number | undefined {
  if (length > values.length * JOINED_LENGTH || length * 3 > PACK_BYTES) return undefined;
  const packer = new Packer(vector, values.length);
  if (packer.bytes.write(values.join('')) !== length) return undefined;
  for (let row = 0; row < values.length; row++) {
    if (values[row] !== null) packer.take(row, (values[row] as string).length);
  }
  return packer.finish(values.length);
}

function stringWriter(text: boolean): VectorWriter {
  return (vector, cells, count, at, stride) => {
    const values = new Array<Cell>(count);
    let length = 0;
    for (let row = 0; row < count; row++) {
      const value = (values[row] = cells[at + row * stride] as string | Uint8Array | null);
      if (typeof value === 'string' && !text) return NEEDS_ENGINE;
      if (value !== null) length += value.length;
    }
    const size = (text && writeJoined(vector, values, length)) || writeEach(vector, values);
    return size + writeNulls(vector, values, count, 0, 1);
  };
}

/** Writes a column of text. */
export const writeText = stringWriter(true);

/** Writes a column of bytes. */
export const writeBytes = stringWriter(false);
