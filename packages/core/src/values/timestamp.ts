import { types } from 'node:util';
import { DbError } from '../errors.ts';
import { daysOf, formatDate, formatTime, parseDate, parseTime } from './calendar.ts';

const MAX_SECONDS = 1e13;
/** The usual forms in UTC, whose fields stand at fixed places. */
const USUAL = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?Z?$/;
const INSTANT =
  /^([+-]?\d+-\d\d-\d\d)(?:[Tt ](\d\d:[\d:.]+) ?(?:[Zz]|([+-])([01]\d|2[0-3])(?::?([0-5]\d)(?::([0-5]\d))?)?)?)?$/;

/**
 * An instant, exact to the nanosecond, or `infinity` or `-infinity`.
 *
 * @example
 * Timestamp.from('2020-01-01 00:00:00.000123').epochMicroseconds; // 1577836800000123n
 */
export class Timestamp {
  // Own properties rather than #private ones, so that deep equality tells instants apart.
  /** @internal */
  declare readonly seconds: number;
  /** @internal */
  declare readonly nanos: number;

  private constructor(seconds: number, nanos: number) {
    this.seconds = seconds;
    this.nanos = nanos;
  }

  /** @internal */
  static of(this: void, seconds: number, nanos: number): Timestamp {
    return new Timestamp(seconds, nanos);
  }

  /** Reads a `Date`, or ISO 8601 text with `T` or a space. Text without a zone is UTC. */
  static from(source: string | Date | Timestamp): Timestamp {
    if (source instanceof Timestamp) return source;
    if (source instanceof Date || types.isDate(source)) {
      const milliseconds = source.getTime();
      if (Number.isNaN(milliseconds)) throw new DbError('bind', 'the Date is invalid');
      const seconds = Math.floor(milliseconds / 1000);
      return new Timestamp(seconds, (milliseconds - seconds * 1000) * 1e6);
    }
    const parsed = typeof source === 'string' ? parseTimestamp(source) : undefined;
    if (parsed) return parsed;
    throw new DbError('bind', 'a timestamp needs a Date, or text such as 2024-01-02T03:04:05Z');
  }

  /** The instant that many microseconds after 1970 began. */
  static fromEpochMicroseconds(microseconds: bigint | number): Timestamp {
    if (typeof microseconds !== 'bigint' && !Number.isSafeInteger(microseconds)) {
      throw new DbError('bind', 'microseconds must be a bigint or a safe integer');
    }
    const total = BigInt(microseconds);
    const fraction = ((total % 1_000_000n) + 1_000_000n) % 1_000_000n;
    const seconds = Number((total - fraction) / 1_000_000n);
    if (Math.abs(seconds) > MAX_SECONDS) throw new DbError('bind', 'the timestamp is out of range');
    return new Timestamp(seconds, Number(fraction) * 1000);
  }

  /** Orders two instants, for `Array.prototype.sort`. */
  static compare(this: void, a: Timestamp, b: Timestamp): -1 | 0 | 1 {
    if (a.seconds !== b.seconds) return a.seconds < b.seconds ? -1 : 1;
    return a.nanos === b.nanos ? 0 : a.nanos < b.nanos ? -1 : 1;
  }

  /** Rounded down; `Infinity` or `-Infinity` for an infinite timestamp. */
  get epochMilliseconds(): number {
    return this.seconds * 1000 + Math.floor(this.nanos / 1e6);
  }

  /** Rounded down. Throws for an infinite timestamp. */
  get epochMicroseconds(): bigint {
    return this.wholeSeconds() * 1_000_000n + BigInt(Math.floor(this.nanos / 1000));
  }

  /** Throws for an infinite timestamp. */
  get epochNanoseconds(): bigint {
    return this.wholeSeconds() * 1_000_000_000n + BigInt(this.nanos);
  }

  /** Drops the digits below a millisecond. Throws where a `Date` cannot hold the instant. */
  toDate(): Date {
    const date = new Date(this.epochMilliseconds);
    if (!Number.isNaN(date.getTime())) return date;
    throw new DbError('decode', 'the timestamp is outside the range of a Date');
  }

  equals(other: Timestamp | Date | string): boolean {
    return Timestamp.compare(this, Timestamp.from(other)) === 0;
  }

  /** ISO 8601 in UTC, with the shortest exact fraction. */
  toString(): string {
    if (!Number.isFinite(this.seconds)) return formatDate(this.seconds);
    const days = Math.floor(this.seconds / 86_400);
    return `${formatDate(days)}T${formatTime((this.seconds - days * 86_400) * 1e9 + this.nanos)}Z`;
  }

  toJSON(): string {
    return this.toString();
  }

  /** @internal Without this, `<` would compare the texts, which do not sort as the instants do. */
  [Symbol.toPrimitive](hint: string): string {
    if (hint !== 'number') return this.toString();
    throw new DbError('unsupported', 'a Timestamp is no number; use Timestamp.compare');
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Timestamp(${this.toString()})`;
  }

  private wholeSeconds(): bigint {
    if (Number.isFinite(this.seconds)) return BigInt(this.seconds);
    throw new DbError('decode', 'an infinite timestamp has no distance from the epoch');
  }
}

/** Makes a timestamp from whole seconds since 1970 (or ±Infinity) and 0 to 999 999 999 nanoseconds. */
export const timestampOf: (seconds: number, nanos: number) => Timestamp = Timestamp.of;

/** Whole seconds since 1970, rounded down, or ±Infinity. */
export function timestampSeconds(timestamp: Timestamp): number {
  return timestamp.seconds;
}

/** The nanoseconds past {@link timestampSeconds}. */
export function timestampNanos(timestamp: Timestamp): number {
  return timestamp.nanos;
}

/** As `Timestamp.from`, but `undefined` for text that it would refuse. */
export function parseTimestamp(text: string): Timestamp | undefined {
  if (USUAL.test(text)) return parseUsual(text);
  if (text === 'infinity') return timestampOf(Infinity, 0);
  if (text === '-infinity') return timestampOf(-Infinity, 0);
  const match = INSTANT.exec(text);
  if (match === null) return undefined;
  const [, date = '', time = '00:00', sign, hours = 0, minutes = 0, zoneSeconds = 0] = match;
  const days = parseDate(date);
  const nanos = parseTime(time);
  if (days === undefined || nanos === undefined) return undefined;
  const offset = Number(hours) * 3600 + Number(minutes) * 60 + Number(zoneSeconds);
  const seconds = days * 86_400 + Math.floor(nanos / 1e9) + (sign === '-' ? offset : -offset);
  return Math.abs(seconds) <= MAX_SECONDS ? timestampOf(seconds, nanos % 1e9) : undefined;
}

/** Several times faster than capturing groups, which matters where every row holds such text. */
function parseUsual(text: string): Timestamp | undefined {
  const days = daysOf(digitsAt(text, 0, 4), digitsAt(text, 5, 7), digitsAt(text, 8, 10));
  if (days === undefined) return undefined;
  const minutes = digitsAt(text, 11, 13) * 60 + digitsAt(text, 14, 16);
  const end = text.endsWith('Z') ? text.length - 1 : text.length;
  let nanos = digitsAt(text, 20, end);
  for (let at = end; nanos > 0 && at < 29; at++) nanos *= 10;
  return timestampOf(days * 86_400 + minutes * 60 + digitsAt(text, 17, 19), nanos);
}

function digitsAt(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + text.charCodeAt(at) - 48;
  return value;
}
