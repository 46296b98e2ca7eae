import type { Timestamp } from '@rowkit/core';
import { parseDate, timestampNanos, timestampSeconds } from '@rowkit/core/driver';

const INT64_MAX = 2n ** 63n - 1n;
const INT32_MAX = 2 ** 31 - 1;

/** A timestamp as DuckDB stores it in a type that keeps `digits` of a second's fraction. */
export function ticksOf(timestamp: Timestamp, digits: number): bigint {
  const seconds = timestampSeconds(timestamp);
  if (!Number.isFinite(seconds)) return seconds > 0 ? INT64_MAX : -INT64_MAX;
  const fraction = Math.floor(timestampNanos(timestamp) / 10 ** (9 - digits));
  return BigInt(seconds) * BigInt(10 ** digits) + BigInt(fraction);
}

/** Whether such a type can hold the timestamp. The coarser types have the range of microseconds. */
export function isInRange(timestamp: Timestamp, digits: number): boolean {
  const seconds = timestampSeconds(timestamp);
  if (Math.abs(seconds) < 9e9 || !Number.isFinite(seconds)) return true;
  const earliest = digits > 6 ? -9_223_286_400 : -9_223_372_022_400;
  return seconds >= earliest && ticksOf(timestamp, digits > 6 ? 9 : 6) < INT64_MAX;
}

/** A date as DuckDB stores it; `undefined` for text that the engine must judge. */
export function daysOf(text: string): number | undefined {
  const days = parseDate(text);
  if (days === undefined || Math.abs(days) < INT32_MAX) return days;
  return Number.isFinite(days) ? undefined : Math.sign(days) * INT32_MAX;
}
