import { constants, isAscii, transcode } from 'node:buffer';
import { DbError } from '@rowkit/core';
import type { Cell } from '@rowkit/core/driver';
import { duckdb } from '../native.ts';
import { isNull, type ColumnReader, type Validity } from './column.ts';

// A string takes four words: its length, then up to 12 bytes in place, or else its first four
// bytes and a pointer to all of them.
const INLINE_BYTES = 12;
const NON_ASCII = 0x80808080;
/** Short strings are cut from the text of their run, which each of them then keeps alive. */
const SHORT_RUN_BYTES = 8192;
const LONG_RUN_BYTES = 65_536;
/** From this length on, each string is decoded by itself. */
const LONG_BYTES = 200;

function decode(utf8: Buffer, start: number, end: number, ascii: boolean): string {
  if (ascii) return utf8.toString('latin1', start, end);
  // Node converts to UTF-16 several times faster than V8 decodes UTF-8.
  return transcode(utf8.subarray(start, end), 'utf8', 'utf16le').toString('utf16le');
}

/** The length as a JavaScript string of some UTF-8. */
function unitsIn(utf8: Buffer, start: number, end: number): number {
  let units = 0;
  for (let at = start; at < end; at++) {
    const byte = utf8[at]!;
    if ((byte & 0xc0) !== 0x80) units += byte < 0xf0 ? 1 : 2;
  }
  return units;
}

/** The strings of one vector. Long ones that lie end to end are fetched in one native call. */
class Strings {
  readonly data: Buffer;
  readonly words: Uint32Array;
  /** The bytes of the long strings from the row last fetched up to `runEnd`. */
  run: Buffer;
  runEnd = 0;

  constructor(data: Uint8Array) {
    this.run = this.data = data as Buffer;
    this.words = new Uint32Array(data.buffer, data.byteOffset, data.length / 4);
  }

  fetchRun(first: number, valid: Validity): void {
    const { words, data } = this;
    const count = words.length / 4;
    const low = words[first * 4 + 2]!;
    const high = words[first * 4 + 3]!;
    let bytes = words[first * 4]!;
    const most = bytes < LONG_BYTES ? SHORT_RUN_BYTES : LONG_RUN_BYTES;
    let row = first + 1;
    for (; row < count; row++) {
      const length = words[row * 4]!;
      if (length <= INLINE_BYTES || isNull(valid, row)) continue;
      const adjacent = words[row * 4 + 2] === low + bytes && words[row * 4 + 3] === high;
      if (!adjacent || bytes + length > most) break;
      bytes += length;
    }
    const pointer = data.byteOffset + first * 16 + 8;
    this.run = duckdb.get_data_from_pointer(data.buffer as ArrayBuffer, pointer, bytes) as Buffer;
    this.runEnd = row;
  }
}

/** Reads a column of text. */
export const readText: ColumnReader = (vector, valid, count, cells, at, stride) => {
  const strings = new Strings(duckdb.vector_get_data(vector, count * 16));
  const { data, words } = strings;
  // Cutting up one string is several times faster than decoding each value by itself.
  let inlineText: string | undefined;
  let runText: string | undefined;
  let asciiRun = false;
  let offset = 0;
  let unit = 0;
  for (let row = 0; row < count; row++, at += stride) {
    if (isNull(valid, row)) continue;
    const word = row * 4;
    const length = words[word]!;
    if (length <= INLINE_BYTES) {
      const start = row * 16 + 4;
      const ascii = ((words[word + 1]! | words[word + 2]! | words[word + 3]!) & NON_ASCII) === 0;
      cells[at] = ascii
        ? (inlineText ??= data.toString('latin1')).substring(start, start + length)
        : data.toString('utf8', start, start + length);
      continue;
    }
    if (row >= strings.runEnd) {
      if (length > constants.MAX_STRING_LENGTH) {
        throw new DbError('limit', "a value is longer than JavaScript's longest string");
      }
      strings.fetchRun(row, valid);
      asciiRun = isAscii(strings.run);
      runText =
        length < LONG_BYTES ? decode(strings.run, 0, strings.run.length, asciiRun) : undefined;
      offset = unit = 0;
    }
    const end = offset + length;
    if (runText === undefined) cells[at] = decode(strings.run, offset, end, asciiRun);
    else {
      const units = asciiRun ? length : unitsIn(strings.run, offset, end);
      cells[at] = runText.substring(unit, (unit += units));
    }
    offset = end;
  }
};

/** Reads a column whose values are runs of bytes. `read` may keep the bytes that it is given. */
export function bytesReader(read: (bytes: Uint8Array) => Cell): ColumnReader {
  return (vector, valid, count, cells, at, stride) => {
    const strings = new Strings(duckdb.vector_get_data(vector, count * 16));
    const { data, words } = strings;
    let offset = 0;
    for (let row = 0; row < count; row++, at += stride) {
      if (isNull(valid, row)) continue;
      const length = words[row * 4]!;
      if (length <= INLINE_BYTES) {
        cells[at] = read(new Uint8Array(data.buffer, data.byteOffset + row * 16 + 4, length));
        continue;
      }
      if (row >= strings.runEnd) {
        strings.fetchRun(row, valid);
        offset = 0;
      }
      const { run } = strings;
      cells[at] = read(new Uint8Array(run.buffer, run.byteOffset + offset, length));
      offset += length;
    }
  };
}
