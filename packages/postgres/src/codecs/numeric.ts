// In binary, a numeric is digits in base 10 000, the weight of the first, a sign and a scale.

import { encoderFor, type Cell, type DataType } from '@rowkit/core/driver';
import { Reader } from '../wire/bytes.ts';
import type { Writer } from '../wire/writer.ts';
import { textCodec, type Codec, type Limits } from './codec.ts';
import { MODIFIER_OFFSET } from './modifier.ts';

const NEGATIVE = 0x4000;
const SPECIALS = new Map([
  [0xc000, 'NaN'],
  [0xd000, 'Infinity'],
  [0xf000, '-Infinity'],
]);
/** Anything longer or stranger goes as text, for the server to judge. */
const PLAIN = /^-?\d{1,1000}(?:\.\d{1,1000})?$/;

function readBinary(bytes: Buffer, start: number, end: number): string {
  const reader = new Reader(bytes, start, end);
  const count = reader.uint16();
  const weight = (reader.uint16() << 16) >> 16;
  const sign = reader.uint16();
  const scale = reader.uint16();
  let digits = '0000'.repeat(Math.max(-weight - 1, 0));
  for (let i = 0; i < count; i++) digits += String(reader.uint16()).padStart(4, '0');
  reader.finish();
  const point = Math.max(weight + 1, 0) * 4;
  digits = digits.padEnd(point + scale, '0');
  const whole = digits.slice(0, point).replace(/^0+/, '') || '0';
  const fraction = scale === 0 ? '' : `.${digits.slice(point, point + scale)}`;
  return SPECIALS.get(sign) ?? `${sign === NEGATIVE ? '-' : ''}${whole}${fraction}`;
}

/** The four characters from `at` as a number; those outside `start` to `end` count as 0. */
function groupAt(text: string, at: number, start: number, end: number): number {
  let group = 0;
  for (let i = at; i < at + 4; i++) {
    group = group * 10 + (i >= start && i < end ? text.charCodeAt(i) - 0x30 : 0);
  }
  return group;
}

function write(out: Writer, cell: Cell): boolean {
  if (typeof cell !== 'string' || !PLAIN.test(cell)) return false;
  const first = cell.startsWith('-') ? 1 : 0;
  const dot = cell.indexOf('.');
  const point = dot < 0 ? cell.length : dot;
  const scale = dot < 0 ? 0 : cell.length - dot - 1;
  const wholeGroups = Math.ceil((point - first) / 4);
  out.int16(wholeGroups + Math.ceil(scale / 4));
  out.int16(wholeGroups - 1);
  out.int16(first === 1 ? NEGATIVE : 0);
  out.int16(scale);
  for (let at = point - wholeGroups * 4; at < point; at += 4) {
    out.int16(groupAt(cell, at, first, point));
  }
  for (let at = point + 1; at < cell.length; at += 4) {
    out.int16(groupAt(cell, at, point + 1, cell.length));
  }
  return true;
}

function limits(modifier: number): Limits | undefined {
  if (modifier < 0) return undefined;
  const precision = (modifier - MODIFIER_OFFSET) >> 16;
  const scale = ((modifier - MODIFIER_OFFSET) << 21) >> 21;
  const name = `numeric(${precision},${scale})`;
  const type: DataType = { kind: 'decimal', name, precision, scale };
  const fit = encoderFor(type);
  const check = (cell: Cell): void => {
    const text = cell as string;
    // Core has seen to plain numbers, unless the scale is negative. The server also reads `1_000`
    // and `0x10`.
    if (scale >= 0 && !/[_xob]/i.test(text)) return;
    const digits = text.trim().replaceAll('_', '');
    const radix = /^[+-]?(0x[\da-f]+|0o[0-7]+|0b[01]+)$/i.exec(digits)?.[1];
    fit(radix ? BigInt(radix) : digits);
  };
  return scale >= 0 ? { type, check } : { check };
}

export const numeric: Codec = textCodec(
  1700,
  { kind: 'decimal', name: 'numeric' },
  { readBinary, write, limits },
);
