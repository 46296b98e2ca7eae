import type { Cell, DataType } from '@rowkit/core/driver';
import { damaged } from '../wire/bytes.ts';
import { textAt } from '../wire/text.ts';
import type { Writer } from '../wire/writer.ts';
import { binaryCodec, checkSize, textCodec, type Codec } from './codec.ts';

const JSONB_VERSION = 1;
const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/;

function writeString(out: Writer, cell: Cell): boolean {
  out.text(cell as string);
  return true;
}

/** A type whose binary format is its text. */
export function stringCodec(oid: number, type: DataType): Codec {
  return binaryCodec(oid, type, { read: textAt, write: writeString });
}

export const text: Codec = stringCodec(25, { kind: 'text', name: 'text' });

export const json: Codec = stringCodec(114, { kind: 'json', name: 'json' });

export const jsonb: Codec = binaryCodec(
  3802,
  { kind: 'json', name: 'jsonb' },
  {
    read(bytes, start, end) {
      if (start === end || bytes[start] !== JSONB_VERSION) throw damaged('jsonb has no version');
      return textAt(bytes, start + 1, end);
    },
    write(out, cell) {
      out.byte(JSONB_VERSION);
      return writeString(out, cell);
    },
  },
);

export const bytea: Codec = binaryCodec(
  17,
  { kind: 'bytes', name: 'bytea' },
  {
    read: (bytes, start, end) =>
      new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start),
    write(out, cell) {
      if (!(cell instanceof Uint8Array)) return false;
      out.bytes(cell);
      return true;
    },
    text(cell) {
      if (!(cell instanceof Uint8Array)) return cell as string;
      return `\\x${Buffer.from(cell.buffer, cell.byteOffset, cell.length).toString('hex')}`;
    },
  },
);

function hexDigit(code: number): number {
  return code <= 0x39 ? code - 0x30 : code - 0x57;
}

export const uuid: Codec = textCodec(
  2950,
  { kind: 'uuid', name: 'uuid' },
  {
    readBinary(bytes, start, end) {
      checkSize(start, end, 16);
      return bytes.toString('hex', start, end).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    },
    write(out, cell) {
      if (typeof cell !== 'string' || !UUID.test(cell)) return false;
      for (let at = 0; at < cell.length; at += 2) {
        if (cell[at] === '-') at++;
        out.byte((hexDigit(cell.charCodeAt(at)) << 4) | hexDigit(cell.charCodeAt(at + 1)));
      }
      return true;
    },
  },
);
