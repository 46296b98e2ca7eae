import { DbError } from '@rowkit/core';
import { encoderFor, isLiteral, type Cell, type DataType, type Field } from '@rowkit/core/driver';
import { damaged } from '../wire/bytes.ts';
import { textAt } from '../wire/text.ts';
import { BINARY, TEXT, type Format } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';

/**
 * What only the server can tell about a value inside a record. A question that has no answer yet
 * is noted and gets a stand-in; the rows are then decoded again.
 */
export interface Lookups {
  codec(oid: number): Codec | undefined;
  /** The server's text for a binary value. */
  textOf(oid: number, value: Buffer): string;
  /** Notes that a value was read by these fields. Nothing in it shows if they were renamed. */
  relyOn(composite: Composite): void;
  /** Notes that a composite type no longer has the fields that its codec knows. */
  altered(composite: Composite): void;
  /** The same object for the same fields, since core plans its reads by identity. */
  recordType(fields: readonly Field[]): DataType;
}

/** A composite type, as a codec knows it. */
export interface Composite {
  readonly oid: number;
  readonly name: string;
  readonly attributes: readonly Attribute[];
}

/** A field of a composite type. */
export interface Attribute {
  readonly name: string;
  readonly codec: Codec;
}

export type Decoder = (bytes: Buffer, start: number, end: number, lookups: Lookups) => Cell;

/** One of PostgreSQL's types, in both directions. No function here is given NULL. */
export interface Codec {
  readonly oid: number;
  readonly type: DataType;
  /** The format in which a column of it is asked for. No setting changes a value in that format. */
  readonly format: Format;
  /** Reads that format. */
  readonly read: Decoder;
  /** Reads the binary format, which is the only one inside a record. */
  readonly readBinary: Decoder;
  /** That of an array's elements. */
  readonly element?: Codec;
  /** Whether `read` may use its lookups. */
  readonly asks?: boolean;
  /** Writes the binary format; false, perhaps with a part written, where it takes text. */
  readonly write: (out: Writer, cell: Cell) => boolean;
  /** Text that the server reads as the cell, whatever its settings. */
  readonly text: (cell: Cell) => string;
  /** Throws `bind` for a cell that core allows and PostgreSQL cannot hold. */
  readonly check?: ((cell: Cell) => void) | undefined;
  /** What a column with this modifier keeps of a value, if not all. See `withModifier`. */
  readonly limits?: ((modifier: number) => Limits | undefined) | undefined;
}

/** What a column keeps: the type for core to encode by, and a check of all that core lets pass. */
export interface Limits {
  readonly type?: DataType;
  readonly check?: (cell: Cell) => void;
}

export function refuse(problem: string): never {
  throw new DbError('bind', problem);
}

export function checkText(cell: Cell): void {
  if (typeof cell === 'string' && cell.includes('\0')) {
    refuse('PostgreSQL cannot store the character NUL in text; use bytea');
  }
}

export function checkSize(start: number, end: number, size: number): void {
  if (end - start !== size) throw damaged('a value has the wrong size for its type');
}

/** A type that is read in binary. */
export function binaryCodec(
  oid: number,
  type: DataType,
  parts: Pick<Codec, 'read' | 'write'> & Partial<Codec>,
): Codec {
  const { read, write, text = String, check, limits } = parts;
  return { oid, type, format: BINARY, read, readBinary: read, write, text, check, limits };
}

/** A type whose cell is the server's own text. */
export function textCodec(oid: number, type: DataType, parts: Partial<Codec> = {}): Codec {
  const byServer: Decoder = (bytes, start, end, lookups) =>
    lookups.textOf(oid, bytes.subarray(start, end));
  const { readBinary = byServer, write = () => false, limits } = parts;
  return {
    oid,
    type,
    format: TEXT,
    read: textAt,
    readBinary,
    write,
    text: String,
    check: undefined,
    limits,
  };
}

/** Turns a caller's value into a cell that `codec` can send, or throws `bind`. */
export function encoderOf({ type, check }: Codec): (value: unknown) => Cell {
  const encode = encoderFor(type);
  return (value) => {
    const cell = encode(value);
    checkText(cell);
    if (check && cell !== null && !isLiteral(value)) check(cell);
    return cell;
  };
}

/** Writes a cell in binary, with its length; false, with a part written, where it takes text. */
export function writeBinary(out: Writer, codec: Codec, cell: Cell): boolean {
  if (cell === null) {
    out.int32(-1);
    return true;
  }
  const position = out.beginValue();
  if (!codec.write(out, cell)) return false;
  out.endValue(position);
  return true;
}

/** Writes a cell with its length, in binary if it can, and tells in which format. */
export function writeCell(out: Writer, codec: Codec, cell: Cell): Format {
  const start = out.length;
  if (writeBinary(out, codec, cell)) return BINARY;
  out.rewind(start);
  const position = out.beginValue();
  out.text(codec.text(cell));
  out.endValue(position);
  return TEXT;
}
