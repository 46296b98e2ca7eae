// In binary, a record is a count of fields, and then each one's type, length and value.

import { setField, TypedCell, type Cell, type DataType, type Field } from '@rowkit/core/driver';
import { Reader } from '../wire/bytes.ts';
import { BINARY } from '../wire/requests.ts';
import {
  checkText,
  refuse,
  textCodec,
  writeBinary,
  type Attribute,
  type Codec,
  type Decoder,
  type Lookups,
} from './codec.ts';
import { quoted, recordFields } from './literal.ts';
import { partCheck } from './modifier.ts';

type RecordCell = Record<string, Cell>;

function readField(reader: Reader, codec: Codec | undefined, lookups: Lookups): Cell {
  const size = reader.int32();
  if (size === -1) return null;
  const start = reader.skip(size);
  return codec ? codec.readBinary(reader.bytes, start, reader.at, lookups) : null;
}

/** The codec for a composite type, or a table's row type. */
export function compositeCodec(oid: number, name: string, attributes: readonly Attribute[]): Codec {
  const fields = attributes.map(({ name, codec }) => ({ name, type: codec.type }));
  const composite = { oid, name, attributes };

  const read: Decoder = (bytes, start, end, lookups) => {
    const reader = new Reader(bytes, start, end);
    const record: RecordCell = {};
    let same = reader.int32() === attributes.length;
    for (const { name, codec } of attributes) {
      if (!(same &&= reader.uint32() === codec.oid)) break;
      setField(record, name, readField(reader, codec, lookups));
    }
    if (same) {
      reader.finish();
      lookups.relyOn(composite);
    } else lookups.altered(composite);
    return record;
  };

  return {
    oid,
    type: { kind: 'record', name, fields },
    format: BINARY,
    read,
    readBinary: read,
    asks: true,
    write(out, cell) {
      if (typeof cell === 'string') return false;
      out.int32(attributes.length);
      return attributes.every(({ name, codec }) => {
        out.int32(codec.oid);
        return writeBinary(out, codec, (cell as RecordCell)[name] ?? null);
      });
    },
    text(cell) {
      if (typeof cell === 'string') return cell;
      const items = attributes.map(({ name, codec }) => {
        const item = (cell as RecordCell)[name] ?? null;
        return item === null ? '' : quoted(codec.text(item));
      });
      return `(${items.join(',')})`;
    },
    check(cell) {
      if (typeof cell === 'string') return;
      for (const { name, codec } of attributes) {
        const item = (cell as RecordCell)[name] ?? null;
        checkText(item);
        if (item !== null) codec.check?.(item);
      }
    },
    limits() {
      const checks = attributes.map(({ codec }) => partCheck(codec));
      return {
        check(cell) {
          if (typeof cell === 'string') recordFields(cell).forEach((text, i) => checks[i]?.(text));
        },
      };
    },
  };
}

const UNKNOWN: DataType = { kind: 'other', name: 'unknown' };

const readAnonymous: Decoder = (bytes, start, end, lookups) => {
  const reader = new Reader(bytes, start, end);
  const fields: Field[] = [];
  const record: RecordCell = {};
  for (let count = reader.uint32(); count > 0; count--) {
    const name = `f${fields.length + 1}`;
    const codec = lookups.codec(reader.uint32());
    fields.push({ name, type: codec?.type ?? UNKNOWN });
    record[name] = readField(reader, codec, lookups);
  }
  reader.finish();
  return new TypedCell(lookups.recordType(fields), record);
};

/** The type of `row(…)`, whose fields only each value tells. */
export const record: Codec = {
  oid: 2249,
  type: { kind: 'variant', name: 'record' },
  format: BINARY,
  read: readAnonymous,
  readBinary: readAnonymous,
  asks: true,
  write: () => false,
  text: String,
  check: () => refuse('PostgreSQL takes no record of unknown type; cast the marker to a named one'),
};

/** A `row(…)` with a field that has no binary form. */
export const recordAsText: Codec = textCodec(record.oid, { kind: 'other', name: 'record' });
