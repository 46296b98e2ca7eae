// The messages that a client sends, in version 3 of PostgreSQL's protocol.

import type { Writer } from './writer.ts';

const BIND = 0x42;
const CLOSE = 0x43;
const DESCRIBE = 0x44;
const EXECUTE = 0x45;
const FLUSH = 0x48;
const PARSE = 0x50;
const QUERY = 0x51;
const SYNC = 0x53;
const TERMINATE = 0x58;
const COPY_DONE = 0x63;
const COPY_DATA = 0x64;
const COPY_FAIL = 0x66;

/** What Describe and Close apply to. */
export const STATEMENT = 0x53;
export const PORTAL = 0x50;
type Target = typeof STATEMENT | typeof PORTAL;

/** How a value is written. */
export const TEXT = 0;
export const BINARY = 1;
export type Format = typeof TEXT | typeof BINARY;

function writeEmpty(out: Writer, type: number): void {
  out.byte(type);
  out.int32(4);
}

function writeText(out: Writer, type: number, text: string): void {
  const message = out.beginMessage(type);
  out.cString(text);
  out.endMessage(message);
}

function writeNamed(out: Writer, type: number, target: Target, name: string): void {
  const message = out.beginMessage(type);
  out.byte(target);
  out.cString(name);
  out.endMessage(message);
}

/** A marker whose type is 0, or is left out, gets the one that the server infers. */
export function writeParse(out: Writer, name: string, text: string, oids: readonly number[]): void {
  const message = out.beginMessage(PARSE);
  out.cString(name);
  out.cString(text);
  out.int16(oids.length);
  for (const oid of oids) out.int32(oid);
  out.endMessage(message);
}

/** `writeValue` writes the value at an index, with its length, and tells in which format. */
export function writeBind(
  out: Writer,
  portal: string,
  statement: string,
  count: number,
  writeValue: (index: number) => Format,
  resultFormats: readonly Format[],
): void {
  const message = out.beginMessage(BIND);
  out.cString(portal);
  out.cString(statement);
  out.int16(count);
  const formats = out.length;
  for (let i = 0; i < count; i++) out.int16(BINARY);
  out.int16(count);
  for (let i = 0; i < count; i++) if (writeValue(i) === TEXT) out.setInt16(formats + 2 * i, TEXT);
  out.int16(resultFormats.length);
  for (let i = 0; i < resultFormats.length; i++) out.int16(resultFormats[i]!);
  out.endMessage(message);
}

/** With `maxRows` 0 the portal runs to its end. */
export function writeExecute(out: Writer, portal: string, maxRows: number): void {
  const message = out.beginMessage(EXECUTE);
  out.cString(portal);
  out.int32(maxRows);
  out.endMessage(message);
}

/** Runs a statement that gives no rows among other messages, and leaves the unnamed portal alone. */
export function writeCommand(out: Writer, text: string, values: readonly string[] = []): void {
  const writeValue = (index: number): Format => {
    const position = out.beginValue();
    out.text(values[index]!);
    out.endValue(position);
    return TEXT;
  };
  const portal = 'rowkit_command';
  writeParse(out, '', text, []);
  writeBind(out, portal, '', values.length, writeValue, []);
  writeExecute(out, portal, 0);
  writeClose(out, PORTAL, portal);
}

export function writeDescribe(out: Writer, target: Target, name: string): void {
  writeNamed(out, DESCRIBE, target, name);
}

export function writeClose(out: Writer, target: Target, name: string): void {
  writeNamed(out, CLOSE, target, name);
}

export function writeQuery(out: Writer, text: string): void {
  writeText(out, QUERY, text);
}

export function writeSync(out: Writer): void {
  writeEmpty(out, SYNC);
}

export function writeFlush(out: Writer): void {
  writeEmpty(out, FLUSH);
}

export function writeTerminate(out: Writer): void {
  writeEmpty(out, TERMINATE);
}

/** Gives the position to pass to `endMessage`. */
export function beginCopyData(out: Writer): number {
  return out.beginMessage(COPY_DATA);
}

export function writeCopyDone(out: Writer): void {
  writeEmpty(out, COPY_DONE);
}

export function writeCopyFail(out: Writer, reason: string): void {
  writeText(out, COPY_FAIL, reason);
}
