// How values are kept by an engine that has only integers, reals, text and blobs.
// This is a stored format: see docs/types.md before changing it.

import { formatDate, formatTime, pad, parseDate, parseTime } from '../../values/calendar.ts';
import { parseDecimal } from '../../values/decimal.ts';
import { Interval } from '../../values/interval.ts';
import { parseTimestamp, Timestamp } from '../../values/timestamp.ts';
import { toUuid } from '../../values/uuid.ts';
import type { Cell, DataType, TypedCell } from '../data-type.ts';
import { containerText, jsonText } from './json-text.ts';
import { refuse } from './refusal.ts';
import { checkedText, encodeBytes } from './scalars.ts';
import { DYNAMIC } from './stored-json.ts';

/** The stored form of a value, by what it is in JavaScript. */
export function encodeStored(value: unknown): Cell {
  switch (typeof value) {
    case 'number':
      return Number.isSafeInteger(value) && !Object.is(value, -0) ? BigInt(value) : real(value);
    case 'string':
      return checkedText(value);
    case 'boolean':
      return value ? 1n : 0n;
    case 'bigint':
      if (BigInt.asIntN(64, value) === value) return value;
      return refuse('the integer does not fit the 64 bits that this engine stores');
  }
  if (value instanceof Date || value instanceof Timestamp) {
    return timestampText(Timestamp.from(value));
  }
  if (value instanceof Uint8Array || value instanceof ArrayBuffer)
    return encodeBytes(value, DYNAMIC);
  return value instanceof Interval ? value.toString() : containerText(value);
}

/** The stored form of a cell, by its type. */
export function encodeStoredAs(typed: TypedCell): Cell {
  const { type, cell } = typed;
  if (type.kind === 'array' || type.kind === 'record' || type.kind === 'map') {
    return jsonText(typed, true);
  }
  if (typeof cell === 'number' && type.kind !== 'int') return real(cell);
  return encodeStored(typeof cell === 'string' ? parsed(cell, type) : cell);
}

/** The value of text that a typed engine would have parsed, since this one will not. */
export function parsed(text: string, type: DataType): Cell {
  const invalid = (): never => refuse(`the string is no valid ${type.name}`);
  switch (type.kind) {
    case 'text':
    case 'json':
    case 'enum':
    case 'inet':
    case 'macaddr':
    case 'other':
    case 'dynamic':
      return text;
    case 'decimal':
      return parseDecimal(text) || /^(NaN|-?Infinity)$/.test(text) ? text : invalid();
    case 'uuid':
      return toUuid(text) ?? invalid();
    case 'date':
      return formatDate(parseDate(text) ?? invalid());
    case 'time':
      return formatTime(parseTime(text) ?? invalid());
    case 'timestamp':
      return parseTimestamp(text) ?? invalid();
    default:
      return invalid();
  }
}

function real(value: number): number {
  return Number.isNaN(value) ? refuse('this engine would store NaN as NULL') : value;
}

let lastDay = NaN;
let lastDate = '';

function timestampText({ seconds, nanos }: Timestamp): string {
  if (!Number.isFinite(seconds)) return formatDate(seconds);
  if (nanos % 1000 !== 0) refuse("a stored timestamp keeps only 6 digits of a second's fraction");
  const day = Math.floor(seconds / 86_400);
  if (day !== lastDay) lastDate = formatDate((lastDay = day));
  const text = `${lastDate} ${formatTime((seconds - day * 86_400) * 1e9)}`;
  return nanos === 0 ? text : `${text}.${pad(nanos / 1000, 6)}`;
}
