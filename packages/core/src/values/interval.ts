import { DbError } from '../errors.ts';
import { formatFraction, parseFraction } from './calendar.ts';

const N = '([+-]?\\d{1,20})';
const DURATION = new RegExp(
  `^([+-])?P(?!$)(?:${N}Y)?(?:${N}M)?(?:${N}W)?(?:${N}D)?` +
    `(?:T(?!$)(?:${N}H)?(?:${N}M)?(?:${N}(?:\\.(\\d+))?S)?)?$`,
);

/** The parts of an {@link Interval}. Each defaults to 0. */
export interface IntervalParts {
  months?: number | undefined;
  days?: number | undefined;
  microseconds?: bigint | number | undefined;
}

/**
 * A span of time. Its three parts are kept apart, since months and days vary in length.
 *
 * @example
 * Interval.from({ months: 14, microseconds: 1_500_000n }).toString(); // 'P1Y2MT1.5S'
 */
export class Interval {
  readonly months: number;
  readonly days: number;
  readonly microseconds: bigint;

  constructor(months = 0, days = 0, microseconds: bigint | number = 0n) {
    const exact = typeof microseconds === 'bigint' || Number.isSafeInteger(microseconds);
    if (!exact || !fits(months, days, BigInt(microseconds))) {
      throw new DbError('bind', 'an interval needs 32-bit months and days and 64-bit microseconds');
    }
    this.months = months | 0;
    this.days = days | 0;
    this.microseconds = BigInt(microseconds);
    Object.freeze(this);
  }

  /** Reads the parts, or an ISO 8601 duration such as `P1Y2M3DT4H5M6.5S`. */
  static from(source: string | IntervalParts): Interval {
    const parts = typeof source === 'string' ? parseInterval(source) : source;
    const isObject = Object.prototype.toString.call(parts) === '[object Object]';
    const known = (key: string): boolean => ['months', 'days', 'microseconds'].includes(key);
    if (!parts || !isObject || !Object.keys(parts).every(known)) {
      throw new DbError(
        'bind',
        'an interval needs { months, days, microseconds } or ISO 8601 text',
      );
    }
    return new Interval(parts.months, parts.days, parts.microseconds);
  }

  /** Compares part by part: a month does not equal 30 days. */
  equals(other: Interval): boolean {
    const { months, days, microseconds } = other;
    return this.months === months && this.days === days && this.microseconds === microseconds;
  }

  /** An ISO 8601 duration in which each part has its own sign. */
  toString(): string {
    const part = (count: number | bigint, unit: string): string => (count ? count + unit : '');
    const { months, days, microseconds } = this;
    const date = part(Math.trunc(months / 12), 'Y') + part(months % 12, 'M') + part(days, 'D');
    let time = part(microseconds / 3_600_000_000n, 'H');
    time += part((microseconds / 60_000_000n) % 60n, 'M');
    const rest = Math.abs(Number(microseconds % 60_000_000n));
    if (rest !== 0) {
      const sign = microseconds < 0n ? '-' : '';
      time += `${sign}${Math.floor(rest / 1e6)}${formatFraction((rest % 1e6) * 1000)}S`;
    }
    return date || time ? `P${date}${time && `T${time}`}` : 'PT0S';
  }

  toJSON(): string {
    return this.toString();
  }
}

function fits(months: number, days: number, microseconds: bigint): boolean {
  const int32 = (value: number): boolean => typeof value === 'number' && (value | 0) === value;
  return int32(months) && int32(days) && BigInt.asIntN(64, microseconds) === microseconds;
}

/** As `Interval.from`, but `undefined` for text that it would refuse. */
export function parseInterval(text: string): Interval | undefined {
  const match = DURATION.exec(text);
  if (match === null) return undefined;
  const part = (group: number): bigint => BigInt(match[group] ?? 0);
  const fraction = parseFraction(match[9]) / 1000;
  if (!Number.isInteger(fraction)) return undefined;
  const sign = match[1] === '-' ? -1n : 1n;
  const months = Number(sign * (part(2) * 12n + part(3)));
  const days = Number(sign * (part(4) * 7n + part(5)));
  const seconds = (part(6) * 60n + part(7)) * 60n + part(8);
  const below = BigInt(match[8]?.startsWith('-') ? -fraction : fraction);
  const microseconds = sign * (seconds * 1_000_000n + below);
  return fits(months, days, microseconds) ? new Interval(months, days, microseconds) : undefined;
}
