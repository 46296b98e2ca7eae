import { checkNesting } from '../../limits.ts';
import { adopt } from '../../values/adopt.ts';
import { wholeDecimal } from '../../values/decimal.ts';
import { toHex } from '../../values/uuid.ts';
import { TypedCell } from '../data-type.ts';
import { unwrap } from './convert.ts';
import { typedCell } from './encoder.ts';
import { Param } from './param.ts';
import { describe, isRecord, refuse } from './refusal.ts';
import { checkedText } from './scalars.ts';
import { parsed } from './stored.ts';

/** Anything but printable ASCII that stands for itself in a JSON string. */
const NEEDS_CARE = /[^ !#-[\]-~]/;

/**
 * JSON for a value, refusing all that `JSON.stringify` would turn into `null` or `{}`. With
 * `stored`, it is an array, record or map of a dynamically typed engine, and may also hold bytes
 * (as hex), maps (as pairs) and infinities (as strings).
 */
export function jsonText(value: unknown, stored = false, depth = 1): string {
  switch (typeof value) {
    case 'string':
      return NEEDS_CARE.test(value) ? JSON.stringify(checkedText(value)) : `"${value}"`;
    case 'number':
      return numberText(value, stored);
    case 'bigint':
    case 'boolean':
      return String(value);
    case 'object':
      return value === null ? 'null' : objectText(adopt(value) as object, stored, depth);
    default:
      return refuse(`JSON cannot hold ${describe(value)}`);
  }
}

/**
 * JSON for an array or object that is to be kept as text. One whose `toJSON` gives a string, as a
 * decimal or date class does, would be kept with quotes around it, and is refused.
 */
export function containerText(value: unknown): string {
  const text = jsonText(value, true);
  if (text.startsWith('[') || text.startsWith('{')) return text;
  refuse(`${describe(value)} has no stored form; pass its text, or mark it with t.json.of`);
}

function numberText(value: number, stored: boolean): string {
  if (Number.isFinite(value)) {
    // Without a fraction, a double past 2^53 would be read back as a bigint. An exponent would not
    // do, since an engine may write it out.
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) return `${wholeDecimal(String(value))}.0`;
    return Object.is(value, -0) ? '-0.0' : String(value);
  }
  return stored && !Number.isNaN(value) ? `"${value}"` : refuse('JSON cannot hold NaN or Infinity');
}

function objectText(value: object, stored: boolean, depth: number): string {
  if (value instanceof Param) return jsonText(typedCell(value), stored, depth);
  if (value instanceof TypedCell) {
    const { type, cell } = value;
    if (typeof cell !== 'string') return jsonText(unwrap(value), stored, depth);
    return type.kind === 'json' ? cell : jsonText(stored ? parsed(cell, type) : cell);
  }
  if (value instanceof Date) return `"${isoText(value)}"`;
  if (value instanceof Uint8Array) {
    return stored ? `"${toHex(value)}"` : refuse('JSON cannot hold bytes');
  }
  if ('toJSON' in value && typeof value.toJSON === 'function') {
    const replaced: unknown = value.toJSON();
    if (typeof replaced === 'object') checkNesting(depth);
    return jsonText(replaced, stored, depth + 1);
  }
  checkNesting(depth);
  const numbers = stored && ArrayBuffer.isView(value) && 'length' in value;
  if (Array.isArray(value) || numbers || (stored && value instanceof Map)) {
    let text = '';
    for (const item of value as Iterable<unknown>) {
      text += `${text && ','}${jsonText(item, stored, depth + 1)}`;
    }
    return `[${text}]`;
  }
  if (!isRecord(value)) refuse(`JSON cannot hold ${describe(value)}`);
  let text = '';
  for (const key of Object.keys(value)) {
    const item = value[key];
    if (item !== undefined)
      text += `${text && ','}${jsonText(key)}:${jsonText(item, stored, depth + 1)}`;
  }
  return `{${text}}`;
}

function isoText(date: Date): string {
  return Number.isNaN(date.getTime()) ? refuse('the Date is invalid') : date.toISOString();
}
