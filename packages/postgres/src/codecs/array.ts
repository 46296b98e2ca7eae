import type { Cell, DataType } from '@rowkit/core/driver';
import { damaged, int32At, Reader } from '../wire/bytes.ts';
import { textAt } from '../wire/text.ts';
import { TEXT } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';
import {
  checkText,
  refuse,
  writeBinary,
  type Codec,
  type Decoder,
  type Limits,
  type Lookups,
} from './codec.ts';
import { arrayItems, quoted } from './literal.ts';
import { partCheck, withModifier } from './modifier.ts';

const MAX_DIMENSIONS = 6;
/** The dimensions, the null flag, the element type, one length and one lower bound. */
const LIST_HEADER = 20;

/** The codec for arrays of `element`, of any number of dimensions. Lower bounds are not kept. */
export function arrayCodec(oid: number, element: Codec, delimiter = ','): Codec {
  const name = `${element.type.name}[]`;
  const type: DataType = { kind: 'array', name, element: element.type, dimensions: true };
  // In an array of a domain over arrays, an inner array is an element and not a dimension.
  // So is an array of numbers in an array of vectors.
  const vectors = element.type.kind === 'other' && element.type.element !== undefined;
  const isDimension = (cell: Cell | undefined): cell is Cell[] =>
    element.type.kind !== 'array' &&
    Array.isArray(cell) &&
    !(vectors && typeof cell[0] === 'number');

  function lengthsOf(cell: Cell[]): number[] {
    const lengths = [cell.length];
    for (let inner = cell[0]; isDimension(inner); inner = inner[0]) lengths.push(inner.length);
    return lengths;
  }

  function checkItems(items: Cell[], lengths: readonly number[], depth: number): void {
    const length = lengths[depth + 1];
    for (const item of items) {
      if ((isDimension(item) ? item.length : undefined) !== length) {
        refuse(`the inner arrays of ${name} must all have the same length, and none may be null`);
      }
      if (length !== undefined) checkItems(item as Cell[], lengths, depth + 1);
      else if (item !== null) {
        checkText(item);
        element.check?.(item);
      }
    }
  }

  function check(cell: Cell): void {
    if (!Array.isArray(cell)) return;
    const lengths = lengthsOf(cell);
    if (lengths.length > MAX_DIMENSIONS) refuse(`${name} has at most ${MAX_DIMENSIONS} dimensions`);
    if (lengths.includes(0, 1)) refuse(`${name} cannot hold an empty inner array`);
    checkItems(cell, lengths, 0);
  }

  function limits(modifier: number): Limits {
    const stored = withModifier(element, modifier);
    const checkPart = partCheck(stored);
    const checkItem = (item: Cell): void => {
      if (isDimension(item)) item.forEach(checkItem);
      else if (item !== null) stored.check?.(item);
    };
    return {
      type: { kind: 'array', name, element: stored.type, dimensions: true },
      check(cell) {
        if (typeof cell === 'string') arrayItems(cell, delimiter).forEach(checkPart);
        else if (stored.check !== element.check) (cell as Cell[]).forEach(checkItem);
      },
    };
  }

  function writeItems(out: Writer, items: Cell[]): boolean {
    for (const item of items) {
      if (!(isDimension(item) ? writeItems(out, item) : writeBinary(out, element, item))) {
        return false;
      }
    }
    return true;
  }

  function write(out: Writer, cell: Cell): boolean {
    if (!Array.isArray(cell)) return false;
    const lengths = cell.length === 0 ? [] : lengthsOf(cell);
    out.int32(lengths.length);
    // Whether it has nulls, which the server finds out for itself.
    out.int32(0);
    out.int32(element.oid);
    for (const length of lengths) {
      out.int32(length);
      out.int32(1);
    }
    return writeItems(out, cell);
  }

  function text(cell: Cell): string {
    if (!Array.isArray(cell)) return cell as string;
    const items = cell.map((item) => {
      if (item === null) return 'NULL';
      return isDimension(item) ? text(item) : quoted(element.text(item));
    });
    return `{${items.join(delimiter)}}`;
  }

  const readBinary = binaryReader(element.readBinary);
  const { format, asks = false } = element;
  const read = format === TEXT ? literalReader(element, delimiter) : readBinary;
  return { oid, type, format, read, readBinary, element, asks, write, text, check, limits };
}

function binaryReader(readElement: Decoder): Decoder {
  function readItems(reader: Reader, lengths: number[], depth: number, lookups: Lookups): Cell[] {
    const length = lengths[depth]!;
    // Each element takes four bytes at least.
    if (length < 1 || length > reader.left / 4) throw damaged('an array has an impossible length');
    const items = new Array<Cell>(length);
    if (depth + 1 < lengths.length) {
      for (let i = 0; i < length; i++) items[i] = readItems(reader, lengths, depth + 1, lookups);
      return items;
    }
    for (let i = 0; i < length; i++) {
      const size = reader.int32();
      items[i] =
        size === -1 ? null : readElement(reader.bytes, reader.skip(size), reader.at, lookups);
    }
    return items;
  }

  /** One dimension, which nearly every array has, without a reader's bookkeeping. */
  const readList: Decoder = (bytes, start, end, lookups) => {
    const length = int32At(bytes, start + 12);
    let at = start + LIST_HEADER;
    if (length < 1 || length > (end - at) / 4) throw damaged('an array has an impossible length');
    const items = new Array<Cell>(length);
    for (let i = 0; i < length; i++) {
      const size = int32At(bytes, at);
      at += 4;
      if (size < -1 || Math.max(size, 0) > end - at) throw damaged('a length is out of bounds');
      items[i] = size === -1 ? null : readElement(bytes, at, (at += size), lookups);
    }
    if (at !== end) throw damaged('bytes are left over');
    return items;
  };

  return (bytes, start, end, lookups) => {
    const isList = end - start >= LIST_HEADER && int32At(bytes, start) === 1;
    if (isList) return readList(bytes, start, end, lookups);
    const reader = new Reader(bytes, start, end);
    const dimensions = reader.uint32();
    if (dimensions > MAX_DIMENSIONS) throw damaged('an array has too many dimensions');
    // Whether it has nulls, and the type of its elements.
    reader.skip(8);
    const lengths: number[] = [];
    for (let i = 0; i < dimensions; i++) {
      lengths.push(reader.int32());
      reader.skip(4);
    }
    const items = dimensions === 0 ? [] : readItems(reader, lengths, 0, lookups);
    reader.finish();
    return items;
  };
}

function literalReader(element: Codec, delimiter: string): Decoder {
  const nested = element.type.kind === 'array';
  return (bytes, start, end, lookups) => {
    const items = parseLiteral(textAt(bytes, start, end), delimiter);
    const reread = (item: Cell): Cell => {
      if (typeof item !== 'string') return Array.isArray(item) ? item.map(reread) : item;
      const literal = Buffer.from(item);
      return element.read(literal, 0, literal.length, lookups);
    };
    return nested ? items.map(reread) : items;
  };
}

/** Reads `{a,"b c",NULL}` or `[0:1]={{1},{2}}`, as the server writes them. */
function parseLiteral(text: string, delimiter: string): Cell[] {
  const open: Cell[][] = [];
  let items: Cell[] = [];
  for (let at = text.indexOf('{') + 1; at > 0 && at < text.length; at++) {
    const char = text[at];
    if (char === delimiter) continue;
    if (char === '{') {
      if (open.push(items) >= MAX_DIMENSIONS) break;
      items.push((items = []));
    } else if (char === '}') {
      if (open.length === 0) return items;
      items = open.pop()!;
    } else if (char === '"') {
      const first = ++at;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      items.push(text.slice(first, at).replace(/\\(.)/gs, '$1'));
    } else {
      const first = at;
      while (at + 1 < text.length && text[at + 1] !== delimiter && text[at + 1] !== '}') at++;
      const item = text.slice(first, at + 1);
      items.push(item === 'NULL' ? null : item);
    }
  }
  throw damaged('an array has no end');
}
