import { types } from 'node:util';
import { DbError } from '@rowkit/core';
import { toBuffer } from './values.ts';

/** Local time with its offset: a column without a zone keeps the time, and one with it the instant. */
function dateText(date: Date): string {
  if (Number.isNaN(date.getTime())) throw new DbError('bind', 'the Date is invalid');
  const two = (number: number): string => String(Math.trunc(number)).padStart(2, '0');
  const year = date.getFullYear();
  const offset = -date.getTimezoneOffset();
  return (
    `${String(year < 1 ? 1 - year : year).padStart(4, '0')}-${two(date.getMonth() + 1)}-${two(date.getDate())}` +
    `T${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}.${String(date.getMilliseconds()).padStart(3, '0')}` +
    `${offset < 0 ? '-' : '+'}${two(Math.abs(offset) / 60)}:${two(Math.abs(offset) % 60)}${year < 1 ? ' BC' : ''}`
  );
}

/** PostgreSQL's text for an array. An element is quoted if it must be, or if `quoteAll` is set. */
export function arrayText(items: readonly unknown[], quoteAll = false): string {
  const texts = items.map((item) => {
    if (Array.isArray(item)) return arrayText(item, quoteAll);
    const value = pgParameter(item);
    if (value === null) return 'NULL';
    const text = typeof value === 'string' ? value : `\\x${toBuffer(value).toString('hex')}`;
    const plain = !quoteAll && !/^(null)?$|[{},"\\ \t\n\r\v\f]/i.test(text);
    return plain ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${texts.join(',')}}`;
}

/** What pg sends for a value: text for the server to parse, or bytes. */
export function pgParameter(value: unknown): string | Uint8Array | null {
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return String(value);
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  if (types.isDate(value)) return dateText(value);
  if (Array.isArray(value)) return arrayText(value, true);
  return 'toPostgres' in value && typeof value.toPostgres === 'function'
    ? pgParameter(value.toPostgres(pgParameter))
    : JSON.stringify(value);
}
