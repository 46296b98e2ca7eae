// The messages that a server sends, in version 3 of PostgreSQL's protocol.

import type { ServerFields } from '../errors.ts';
import { damaged, type Reader } from './bytes.ts';
import { BINARY, TEXT, type Format } from './requests.ts';

const PARSE_COMPLETE = 0x31;
export const BIND_COMPLETE = 0x32;
const CLOSE_COMPLETE = 0x33;
export const NOTIFICATION = 0x41;
export const COMMAND_COMPLETE = 0x43;
export const DATA_ROW = 0x44;
export const ERROR = 0x45;
export const COPY_IN = 0x47;
export const COPY_OUT = 0x48;
export const EMPTY_QUERY = 0x49;
export const NOTICE = 0x4e;
export const PARAMETER_STATUS = 0x53;
export const ROW_DESCRIPTION = 0x54;
export const READY = 0x5a;
export const COPY_DONE = 0x63;
export const COPY_DATA = 0x64;
const NO_DATA = 0x6e;
export const PORTAL_SUSPENDED = 0x73;
export const PARAMETER_DESCRIPTION = 0x74;

/** The longest body of each type of message; -1 for a type that never comes after the login. */
export const MAX_BODY = new Int32Array(256).fill(-1);
for (const [longest, ...types] of [
  [0, PARSE_COMPLETE, BIND_COMPLETE, CLOSE_COMPLETE, EMPTY_QUERY],
  [0, COPY_DONE, NO_DATA, PORTAL_SUSPENDED],
  [1, READY],
  [2 ** 8, COMMAND_COMPLETE],
  [2 ** 20, NOTIFICATION, COPY_IN, COPY_OUT, PARAMETER_STATUS],
  [2 ** 20, ROW_DESCRIPTION, PARAMETER_DESCRIPTION],
  [2 ** 30, DATA_ROW, COPY_DATA, ERROR, NOTICE],
] as const) {
  for (const type of types) MAX_BODY[type] = longest;
}

/** A column of a result, as the server describes it. */
export interface ColumnDescription {
  readonly name: string;
  /** For a domain, that of its base type. */
  readonly oid: number;
  /** Such as a length or a scale; -1 for none. */
  readonly modifier: number;
  readonly format: Format;
}

const FIELD_NAMES: Readonly<Record<string, keyof ServerFields>> = {
  // V is S in English, and comes after it.
  S: 'severity',
  V: 'severity',
  C: 'code',
  M: 'message',
  D: 'detail',
  H: 'hint',
  P: 'position',
  p: 'internalPosition',
  q: 'internalQuery',
  W: 'where',
  s: 'schema',
  t: 'table',
  c: 'column',
  d: 'dataType',
  n: 'constraint',
  F: 'file',
  L: 'line',
  R: 'routine',
};

/** Reads an error or a notice. */
export function readFields(reader: Reader): ServerFields {
  const fields = { severity: 'ERROR', code: 'XX000', message: '' };
  for (let type = reader.byte(); type !== 0; type = reader.byte()) {
    const name = FIELD_NAMES[String.fromCharCode(type)];
    const value = reader.cString();
    if (name) Object.assign(fields, { [name]: value });
  }
  reader.finish();
  return fields;
}

export function readColumns(reader: Reader): ColumnDescription[] {
  const columns: ColumnDescription[] = [];
  for (let count = reader.uint16(); count > 0; count--) {
    const name = reader.cString();
    // The table and column that it comes from.
    reader.skip(6);
    const oid = reader.uint32();
    // The type's size.
    reader.skip(2);
    const modifier = reader.int32();
    const format = reader.uint16();
    if (format !== TEXT && format !== BINARY) throw damaged('a column has no known format');
    columns.push({ name, oid, modifier, format });
  }
  reader.finish();
  return columns;
}

export function readParameterTypes(reader: Reader): number[] {
  const oids = Array.from({ length: reader.uint16() }, () => reader.uint32());
  reader.finish();
  return oids;
}
