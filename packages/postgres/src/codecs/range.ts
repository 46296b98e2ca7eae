// A range's cell is text. The server's own would follow DateStyle for ranges of dates and times, so
// theirs is put together here, as the server writes it with the style ISO in UTC.

import { Reader } from '../wire/bytes.ts';
import { binaryCodec, type Codec, type Decoder } from './codec.ts';
import { rangeBounds } from './literal.ts';
import { partCheck, withModifier } from './modifier.ts';

const EMPTY = 0x01;
const LOWER_INCLUDED = 0x02;
const UPPER_INCLUDED = 0x04;
const NO_LOWER = 0x08;
const NO_UPPER = 0x10;

function readOnlyInBinary(
  oid: number,
  name: string,
  limits: Codec['limits'],
  read: Decoder,
): Codec {
  return binaryCodec(oid, { kind: 'other', name }, { read, write: () => false, limits });
}

export function rangeCodec(oid: number, name: string, bound: Codec): Codec {
  const limits: Codec['limits'] = () => {
    const checkBound = partCheck(withModifier(bound, -1));
    return { check: (cell) => rangeBounds(cell as string).forEach(checkBound) };
  };
  return readOnlyInBinary(oid, name, limits, (bytes, start, end, lookups) => {
    const reader = new Reader(bytes, start, end);
    const flags = reader.byte();
    if (flags & EMPTY) return 'empty';
    const [lower, upper] = [NO_LOWER, NO_UPPER].map((missing) => {
      if (flags & missing) return '';
      const text = bound.text(bound.read(bytes, reader.skip(reader.int32()), reader.at, lookups));
      return text.includes(' ') ? `"${text}"` : text;
    });
    reader.finish();
    return `${flags & LOWER_INCLUDED ? '[' : '('}${lower},${upper}${flags & UPPER_INCLUDED ? ']' : ')'}`;
  });
}

export function multirangeCodec(oid: number, name: string, range: Codec): Codec {
  return readOnlyInBinary(oid, name, range.limits, (bytes, start, end, lookups) => {
    const reader = new Reader(bytes, start, end);
    const ranges = [];
    for (let count = reader.uint32(); count > 0; count--) {
      ranges.push(range.read(bytes, reader.skip(reader.int32()), reader.at, lookups));
    }
    reader.finish();
    return `{${ranges.join(',')}}`;
  });
}
