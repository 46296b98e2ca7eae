import { Interval, Timestamp } from '@rowkit/core';
import { greatestOf, type TypeOf } from '../schema/column-type.ts';
import { digitsOf, isSpecial, plainDecimal, survivesDouble } from './decimal.ts';

/** Gives a value, which is not null, as another type holds it; `undefined` if it would change. */
export type Convert = (value: unknown) => unknown;

const TIME = /^(\d\d:[0-5]\d)(:[0-5]\d)?(?:\.(\d+?)0*)?$/;
const UUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i;
/** Older Rails wrote the letters. */
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, 1n, '1', 't', 'true', 'TRUE', 'True'].map((word) => [word, true] as const),
  ...[false, 0, 0n, '0', 'f', 'false', 'FALSE', 'False'].map((word) => [word, false] as const),
]);

/** What `read` gives, or `undefined` if it throws. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Takes a boolean, 0 and 1, and the usual words. */
export function toBool(value: unknown): boolean | undefined {
  return BOOLEANS.get(value);
}

/** Takes a whole number in the type's range; with `parses`, its text too. */
export function toInt(type: TypeOf<'int'>, parses: boolean): Convert {
  const most = greatestOf(type);
  const least = !type.signed ? 0 : typeof most === 'bigint' ? -most - 1n : -Infinity;
  const [low, high] = [Number(least), Number(most)];
  return (value) => {
    if (Number.isSafeInteger(value) && !Object.is(value, -0)) {
      return (value as number) >= low && (value as number) <= high ? value : undefined;
    }
    if (typeof value === 'boolean') return Number(value);
    if (parses && typeof value === 'string' && digitsOf(value)?.fraction === '') {
      value = BigInt(plainDecimal(value));
    }
    return typeof value === 'bigint' && value >= least && value <= most ? value : undefined;
  };
}

/** Takes a number that the float holds exactly; with `parses`, text that it spells the same. */
export function toFloat(single: boolean, parses: boolean): Convert {
  return (value) => {
    const exact =
      typeof value === 'number' ||
      (typeof value === 'bigint' &&
        Number.isFinite(Number(value)) &&
        BigInt(Number(value)) === value) ||
      (typeof value === 'string' && parses && survivesDouble(value));
    const number = exact ? Number(value) : undefined;
    return single && exact && !Object.is(Math.fround(number!), number) ? undefined : number;
  };
}

/** Takes a number whose digits the type has room for; with `parses`, its text too. */
export function toDecimal({ precision, scale }: TypeOf<'decimal'>, parses: boolean): Convert {
  const [before, after] = precision ? [precision - (scale ?? 0), scale ?? 0] : [Infinity, Infinity];
  return (value) => {
    const isText = typeof value === 'string';
    if (isText ? !parses : typeof value !== 'number' && typeof value !== 'bigint') return undefined;
    const text = String(value);
    if (isSpecial(text)) return text === 'NaN' || !precision ? text : undefined;
    const digits = digitsOf(text);
    if (!digits || digits.fraction.length > Math.max(after, 0)) return undefined;
    if (digits.whole.length > Math.max(before, 0)) return undefined;
    // A negative scale rounds to tens or hundreds.
    if (after < 0 && /[1-9]/.test(digits.whole.slice(after))) return undefined;
    return /^-?\d+(\.\d+)?$/.test(text) ? text : plainDecimal(text);
  };
}

/** Takes a uuid in either case, with or without dashes, or its 16 bytes. */
export function toUuid(value: unknown): string | undefined {
  const text = value instanceof Uint8Array ? Buffer.from(value).toString('hex') : value;
  if (typeof text !== 'string') return undefined;
  return UUID.exec(text)?.slice(1).join('-').toLowerCase();
}

/** Takes an instant or its ISO 8601 text. A number is none, since its unit is unknown. */
export function toTimestamp(digits: number): (value: unknown) => Timestamp | undefined {
  const step = 10n ** BigInt(9 - digits);
  return (value) => {
    const instant = typeof value === 'string' ? attempt(() => Timestamp.from(value)) : value;
    if (!(instant instanceof Timestamp)) return undefined;
    // Text that ends within this length has no digit too many.
    const short = typeof value === 'string' && value.length <= 20 + digits;
    if (short || !Number.isFinite(instant.epochMilliseconds)) return instant;
    return instant.epochNanoseconds % step === 0n ? instant : undefined;
  };
}

const toSecond = toTimestamp(0);

/** Takes a date, or an instant at midnight. */
export function toDate(value: unknown): string | undefined {
  // A date may lie past the last instant.
  if (typeof value === 'string' && /^\+\d{6,7}-\d\d-\d\d$/.test(value)) return value;
  const [date, time = '00:00:00Z'] = toSecond(value)?.toString().split('T') ?? [];
  return time === '00:00:00Z' ? date : undefined;
}

/** Takes a time of day, up to 24:00. */
export function toTime(digits: number): Convert {
  return (value) => {
    const [, minutes, seconds, rest] = (typeof value === 'string' && TIME.exec(value)) || [];
    const fraction = rest === undefined || rest === '0' ? '' : `.${rest}`;
    if (!minutes || (rest && !seconds) || fraction.length > digits + 1) return undefined;
    const time = `${minutes}${seconds ?? ':00'}${fraction}`;
    return time <= '24:00:00' ? time : undefined;
  };
}

/** Takes an interval or its ISO 8601 text. */
export function toInterval(value: unknown): Interval | undefined {
  if (typeof value === 'string') return attempt(() => Interval.from(value));
  return value instanceof Interval ? value : undefined;
}

/** The text that says the same as a value that is neither bytes nor a container. */
export function spelled(value: unknown): string {
  return Object.is(value, -0) ? '-0' : String(value);
}
