import { formatDate } from '../../values/calendar.ts';
import {
  formatDecimal,
  integerRange,
  narrowInteger,
  parseDecimal,
  rescale,
} from '../../values/decimal.ts';
import { toFloat32 } from '../../values/float32.ts';
import { Interval, parseInterval } from '../../values/interval.ts';
import { parseTimestamp, Timestamp } from '../../values/timestamp.ts';
import { toUuid } from '../../values/uuid.ts';
import type { Cell, DataType } from '../data-type.ts';
import { isRecord, refuse, refuseInexact, refuseKind } from './refusal.ts';

/** Turns a value into a cell, or throws a `bind` error. */
export type Encoder = (value: unknown) => Cell;
type Of<Kind> = Extract<DataType, { kind: Kind }>;

/** Text for a timestamp that does not depend on the session's zone. */
const ENDS_IN_ZONE = /(?:[Zz]|:\d\d(?:\.\d+)? ?[+-][\d:]+|infinity)$/;

const PAST_MIDNIGHT = /^[+-]?\d+-\d\d-\d\d[Tt ](?=\d\d:)[0:.]*[1-9]/;

/** A zone other than UTC, by its offset or its name, directly after a time of day. */
const OTHER_ZONE =
  /\d:\d\d(?:\.\d+)?\s*(?:[ap]m\s*)?(?:(?:gmt|utc)?[+-][0:]*[1-9]|(?!(?:[ap]m|ad|bc|gmt|utc)\b)[a-z]{2})/i;
const BELOW_MICROSECOND = /\.\d{6}0*[1-9]\d*S$/;

/** Refuses a string that UTF-8 cannot hold. */
export function checkedText(text: string): string {
  return text.isWellFormed() ? text : refuse('the string holds a lone surrogate');
}

/** What no encoder claims: text is the engine's to parse, and the rest is refused. */
export function engineText(value: unknown, type: DataType): string {
  return typeof value === 'string' ? checkedText(value) : refuseKind(value, type);
}

/** Text for a type without a zone. An engine would ignore a zone in it, and so move the time. */
export function zonelessText(value: unknown, type: DataType): string {
  const text = engineText(value, type);
  return OTHER_ZONE.test(text) ? refuse(`${type.name} would drop the time zone of the text`) : text;
}

/** Takes a boolean, 0 or 1. */
export function encodeBool(value: unknown, type: DataType): Cell {
  if (typeof value === 'boolean') return value;
  if (value === 0 || value === 0n) return false;
  return value === 1 || value === 1n ? true : engineText(value, type);
}

/** Takes a whole number, a bigint, a boolean or numeric text, within the type's range. */
export function intEncoder(type: Of<'int'>): Encoder {
  const [least, most] = integerRange(type.bits, type.signed);
  const low = Math.max(Number(least), Number.MIN_SAFE_INTEGER);
  const high = Math.min(Number(most), Number.MAX_SAFE_INTEGER);
  const notWhole = `the number is not whole, and ${type.name} holds only integers`;
  const outOfRange = `the integer is out of range for ${type.name}`;
  return (value) => {
    if (typeof value === 'number') {
      if (!Number.isInteger(value)) (Number.isFinite(value) ? refuseInexact : refuse)(notWhole);
      // Adding 0 turns -0 into 0.
      if (value >= low && value <= high) return value + 0;
      const fits = value >= least && value <= most;
      refuse(fits ? 'a number past 2^53 may have lost digits; pass a bigint' : outOfRange);
    }
    if (typeof value === 'bigint') {
      return value >= least && value <= most ? narrowInteger(value) : refuse(outOfRange);
    }
    if (typeof value === 'boolean') return Number(value);
    const decimal = typeof value === 'string' ? parseDecimal(value.trim()) : undefined;
    if (!decimal) return engineText(value, type);
    // Some engines round such text, so it is not left to them.
    const whole = rescale(decimal.unscaled, decimal.scale, 0) ?? refuseInexact(notWhole);
    return whole >= least && whole <= most ? narrowInteger(whole) : String(whole);
  };
}

/** Rounds a number to the nearest float of the type, but never a bigint. */
export function encodeFloat(value: unknown, type: DataType): Cell {
  const single = type.kind === 'float32';
  if (typeof value === 'number') {
    if (!single) return value;
    return toFloat32(value) ?? refuse(`the number is out of range for ${type.name}`);
  }
  if (typeof value !== 'bigint') return engineText(value, type);
  const near = single ? Math.fround(Number(value)) : Number(value);
  if (Number.isFinite(near) && BigInt(near) === value) return near;
  refuseInexact(`${type.name} cannot hold the integer exactly`);
}

/** Writes a number, a bigint or numeric text at the type's scale, dropping no digit. */
export function decimalEncoder(type: Of<'decimal'>): Encoder {
  const bound = type.precision === undefined ? Infinity : 10n ** BigInt(type.precision);
  return (value) => {
    const numeric = typeof value === 'number' || typeof value === 'bigint';
    const text = numeric ? String(value) : engineText(value, type);
    const decimal = parseDecimal(text.trim());
    if (!decimal) return text;
    const scale = type.scale ?? decimal.scale;
    const unscaled =
      rescale(decimal.unscaled, decimal.scale, scale) ??
      refuseInexact(`the number has more than the ${scale} decimal places of ${type.name}`);
    if (unscaled >= bound || -unscaled >= bound) refuse(`the number is too large for ${type.name}`);
    return formatDecimal(scale < 0 ? rescale(unscaled, scale, 0)! : unscaled, Math.max(scale, 0));
  };
}

/** Copies the bytes, and only those of a view. */
export function encodeBytes(value: unknown, type: DataType): Cell {
  if (value instanceof Uint8Array) return new Uint8Array(value);
  return value instanceof ArrayBuffer ? new Uint8Array(value.slice(0)) : engineText(value, type);
}

/** Takes text or 16 bytes. */
export function encodeUuid(value: unknown, type: DataType): Cell {
  const uuid = toUuid(value);
  if (uuid !== undefined) return uuid;
  return value instanceof Uint8Array ? refuse('a uuid takes 16 bytes') : engineText(value, type);
}

/** Takes text, or an instant at midnight in UTC. */
export function encodeDate(value: unknown, type: DataType): Cell {
  if (value instanceof Date || value instanceof Timestamp) {
    const { seconds, nanos } = Timestamp.from(value);
    const midnight = !Number.isFinite(seconds) || (seconds % 86_400 === 0 && nanos === 0);
    if (midnight) return formatDate(seconds / 86_400);
  } else if (typeof value !== 'string' || !PAST_MIDNIGHT.test(value)) {
    return engineText(value, type);
  }
  refuseInexact(`${type.name} would drop the time of day; pass text such as 2024-02-29`);
}

/** Takes an instant, its text or a bigint of microseconds, within the type's digits. */
export function timestampEncoder(type: Of<'timestamp'>): Encoder {
  const step = 10 ** (9 - type.digits);
  return (value) => {
    let instant: Timestamp | undefined;
    if (value instanceof Date || value instanceof Timestamp) instant = Timestamp.from(value);
    else if (typeof value === 'bigint') instant = Timestamp.fromEpochMicroseconds(value);
    else if (typeof value === 'number') {
      refuse('a number has no unit of time; pass a Date, a Timestamp or a bigint of microseconds');
    } else if (typeof value === 'string') {
      // An engine would round such text, and drop its offset where the column has no zone.
      instant = parseTimestamp(value);
    }
    if (instant === undefined) return (type.zoned ? engineText : zonelessText)(value, type);
    if (instant.nanos % step !== 0) {
      refuseInexact(`${type.name} keeps only ${type.digits} digits of a second's fraction`);
    }
    const inSessionZone = type.zoned && typeof value === 'string' && !ENDS_IN_ZONE.test(value);
    return inSessionZone ? value : instant;
  };
}

/** Takes an interval, its parts or text. */
export function encodeInterval(value: unknown, type: DataType): Cell {
  if (typeof value === 'string') {
    if (BELOW_MICROSECOND.test(value)) refuseInexact(`${type.name} keeps only whole microseconds`);
    return parseInterval(value) ?? checkedText(value);
  }
  if (value instanceof Interval) return value;
  return isRecord(value) ? Interval.from(value) : refuseKind(value, type);
}
