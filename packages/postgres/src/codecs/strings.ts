import type { Cell, DataType } from '@rowkit/core/driver';
import { damaged } from '../wire/bytes.ts';
import { kept } from '../wire/read-buffer.ts';
import { textAt } from '../wire/text.ts';
import type { Writer } from '../wire/writer.ts';
import { binaryCodec, checkSize, refuse, textCodec, type Codec, type Limits } from './codec.ts';
import { MODIFIER_OFFSET } from './modifier.ts';

const JSONB_VERSION = 1;
const NAME_BYTES = 63;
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

/** `padded` says that spaces at the end mean nothing, so that none is lost when they are cut. */
function boundedCodec(oid: number, name: string, padded: boolean): Codec {
  function limits(modifier: number): Limits | undefined {
    if (modifier < 0) return undefined;
    const most = modifier - MODIFIER_OFFSET;
    return {
      check(cell) {
        if ((cell as string).length <= most) return;
        let count = 0;
        for (const char of cell as string) {
          if (++count > most && !(padded && char === ' ')) {
            refuse(`the text is longer than the ${most} characters of ${name}(${most})`);
          }
        }
      },
    };
  }
  return { ...stringCodec(oid, { kind: 'text', name }), limits };
}

export const varchar: Codec = boundedCodec(1043, 'varchar', false);

export const bpchar: Codec = boundedCodec(1042, 'bpchar', true);

export const name: Codec = {
  ...stringCodec(19, { kind: 'text', name: 'name' }),
  // As text, a name that is too long is cut as it would be in SQL; in binary it is an error.
  write: () => false,
  limits: () => ({
    check(cell) {
      if (Buffer.byteLength(cell as string) > NAME_BYTES) {
        refuse(`the text is longer than the ${NAME_BYTES} bytes of name`);
      }
    },
  }),
};

/** The type `"char"`, which is one byte. The server writes one past ASCII as `\351`. */
export const char: Codec = textCodec(
  18,
  { kind: 'other', name: 'char' },
  {
    limits: () => ({
      check(cell) {
        if (Buffer.byteLength(cell as string) > 1 && !/^\\[0-3][0-7]{2}$/.test(cell as string)) {
          refuse('the text is longer than the one byte of "char"');
        }
      },
    }),
  },
);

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
    read(bytes, start, end) {
      const { buffer, byteOffset, length } = kept(bytes, start, end);
      return new Uint8Array(buffer, byteOffset, length);
    },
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
