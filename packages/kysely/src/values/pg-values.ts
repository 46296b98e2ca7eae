// What pg gives for the values that rowkit reads exactly.

import { Timestamp, type Interval } from '@rowkit/core';
import postgresInterval from 'postgres-interval';

/** A `Date`, or an infinite number. A timestamp or date without a zone is taken for UTC. */
export function toDate(value: Timestamp | string): Date | number {
  const milliseconds = Timestamp.from(value).epochMilliseconds;
  return Number.isFinite(milliseconds) ? new Date(milliseconds) : milliseconds;
}

/** As `toDate`, but the date and time are those of this process's zone. */
export function toLocalDate(value: Timestamp | string): Date | number {
  const utc = toDate(value);
  if (typeof utc === 'number') return utc;
  const year = utc.getUTCFullYear();
  const local = new Date(
    year,
    utc.getUTCMonth(),
    utc.getUTCDate(),
    utc.getUTCHours(),
    utc.getUTCMinutes(),
    utc.getUTCSeconds(),
    utc.getUTCMilliseconds(),
  );
  // The constructor takes the years 0 to 99 for 1900 to 1999.
  if (year >= 0 && year < 100) local.setFullYear(year);
  return local;
}

/** The shortest decimal that names a 32-bit float: 0.1, not 0.10000000149011612. */
export function toShortFloat(value: number): number {
  if (value === 0) return value;
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

/** A document as `JSON.parse` gives it, which rounds a large integer. */
export function toPlainJson(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (typeof value !== 'object' || value === null) return value;
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields)) {
    const field = fields[key];
    if (typeof field === 'bigint' || typeof field === 'object') fields[key] = toPlainJson(field);
  }
  return value;
}

/** pg's own class for an interval. */
export function toPgInterval({ months, days, microseconds }: Interval): unknown {
  const size = microseconds < 0n ? -microseconds : microseconds;
  const part = (unit: bigint, count: bigint): string =>
    String((size / unit) % count).padStart(String(count - 1n).length, '0');
  const time = `${size / 3_600_000_000n}:${part(60_000_000n, 60n)}:${part(1_000_000n, 60n)}.${part(1n, 1_000_000n)}`;
  const date = `${Math.trunc(months / 12)} years ${months % 12} mons ${days} days`;
  return postgresInterval(`${date} ${microseconds < 0n ? '-' : ''}${time}`);
}
