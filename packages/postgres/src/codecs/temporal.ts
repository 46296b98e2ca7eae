// In binary, PostgreSQL counts days and microseconds from the start of 2000.

import { Timestamp } from '@rowkit/core';
import {
  refuseInexact,
  formatDate,
  formatTime,
  parseDate,
  parseTime,
  timestampNanos,
  timestampOf,
  timestampSeconds,
  type Cell,
} from '@rowkit/core/driver';
import { int32At } from '../wire/bytes.ts';
import type { Writer } from '../wire/writer.ts';
import { binaryCodec, checkSize, refuse, textCodec, type Codec, type Limits } from './codec.ts';
import { int64At } from './numbers.ts';
import { checkFraction, checkNoDate, checkNoOffset, checkNoTime } from './time-text.ts';

const DAY = 86_400;
const EPOCH_DAYS = 10_957;
const EPOCH_SECONDS = EPOCH_DAYS * DAY;
/** In days since 1970: 24 November 4714 BC, and the first days past each type's range. */
const FIRST_DAY = -2_440_588;
const END_OF_DATES = 2_145_042_906;
const END_OF_TIMESTAMPS = 106_762_940;
/** These stand for infinity. */
const INT32_MAX = 2 ** 31 - 1;
const INT32_MIN = -(2 ** 31);
const INT64_MAX = 2n ** 63n - 1n;
const INT64_MIN = -(2n ** 63n);

/** PostgreSQL reads no signed years, and has no year 0. */
function withEra(days: number, time = ''): string {
  if (!Number.isFinite(days)) return formatDate(days);
  const iso = formatDate(days);
  const year = Number(iso.slice(0, -6));
  const digits = String(year > 0 ? year : 1 - year).padStart(4, '0');
  return `${digits}${iso.slice(-6)}${time}${year > 0 ? '' : ' BC'}`;
}

function checkDay(days: number, end: number, type: string): void {
  if (Number.isFinite(days) && (days < FIRST_DAY || days >= end)) {
    refuse(`the value is out of range for ${type}`);
  }
}

/** The dates in a result repeat, so the last ones made are kept, each in the slot of its day. */
const DATE_SLOTS = 4096;
const slotDays = new Float64Array(DATE_SLOTS).fill(NaN);
const slotTexts = new Array<string>(DATE_SLOTS).fill('');

function dateText(days: number): string {
  const slot = days & (DATE_SLOTS - 1);
  if (slotDays[slot] !== days) {
    const infinite = days === INT32_MAX || days === INT32_MIN;
    slotTexts[slot] = formatDate(infinite ? days * Infinity : days + EPOCH_DAYS);
    slotDays[slot] = days;
  }
  return slotTexts[slot]!;
}

export const date: Codec = binaryCodec(
  1082,
  { kind: 'date', name: 'date' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 4);
      return dateText(int32At(bytes, start));
    },
    write(out, cell) {
      const days = parseDate(cell as string);
      if (days === undefined) return false;
      out.int32(Math.max(INT32_MIN, Math.min(INT32_MAX, days - EPOCH_DAYS)));
      return true;
    },
    text(cell) {
      const days = parseDate(cell as string);
      return days === undefined ? (cell as string) : withEra(days);
    },
    check(cell) {
      // Every year of four digits is in range.
      if ((cell as string).length <= 10) return;
      checkDay(parseDate(cell as string) ?? 0, END_OF_DATES, 'date');
    },
    limits: () => ({
      check(cell) {
        if ((cell as string).length > 10) checkNoTime(cell as string);
      },
    }),
  },
);

/** The digits of a second's fraction that a column keeps, and the name of its type. */
function precisionOf(name: string, modifier: number): { digits: number; name: string } {
  return modifier < 0 ? { digits: 6, name } : { digits: modifier, name: `${name}(${modifier})` };
}

function timeLimits(modifier: number, zoned: boolean): Limits {
  const { digits, name } = precisionOf(zoned ? 'timetz' : 'time', modifier);
  return {
    check(cell) {
      checkFraction(cell as string, digits, name);
      // With a zone, the date says which of its offsets is meant.
      if (!zoned) checkNoDate(cell as string, name);
    },
  };
}

export const timetz: Codec = textCodec(
  1266,
  { kind: 'other', name: 'timetz' },
  { limits: (modifier) => timeLimits(modifier, true) },
);

export const time: Codec = binaryCodec(
  1083,
  { kind: 'time', name: 'time' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 8);
      return formatTime(Number(int64At(bytes, start)) * 1000);
    },
    write(out, cell) {
      const nanos = parseTime(cell as string);
      if (nanos === undefined) return false;
      out.int64(nanos / 1000);
      return true;
    },
    check(cell) {
      if (/\.\d{6}0*[1-9]/.test(cell as string)) {
        refuseInexact("time keeps only 6 digits of a second's fraction");
      }
    },
    limits: (modifier) => timeLimits(modifier, false),
  },
);

function readTimestamp(bytes: Buffer, start: number, end: number): Timestamp {
  checkSize(start, end, 8);
  const micros = int64At(bytes, start);
  if (typeof micros === 'bigint') return farTimestamp(micros);
  const seconds = Math.floor(micros / 1e6);
  return timestampOf(seconds + EPOCH_SECONDS, ((micros - seconds * 1e6) | 0) * 1000);
}

function farTimestamp(micros: bigint): Timestamp {
  if (micros === INT64_MAX || micros === INT64_MIN)
    return timestampOf(Number(micros) * Infinity, 0);
  return Timestamp.fromEpochMicroseconds(micros + BigInt(EPOCH_SECONDS) * 1_000_000n);
}

function writeTimestamp(out: Writer, cell: Cell): boolean {
  if (!(cell instanceof Timestamp)) return false;
  const seconds = timestampSeconds(cell) - EPOCH_SECONDS;
  const micros = timestampNanos(cell) / 1000;
  if (Math.abs(seconds) < 9e9) out.int64(seconds * 1e6 + micros);
  else if (Number.isFinite(seconds)) out.int64(BigInt(seconds) * 1_000_000n + BigInt(micros));
  else out.int64(seconds > 0 ? INT64_MAX : INT64_MIN);
  return true;
}

function timestampCodec(oid: number, name: string, zoned: boolean): Codec {
  return binaryCodec(
    oid,
    { kind: 'timestamp', name, digits: 6, zoned },
    {
      read: readTimestamp,
      write: writeTimestamp,
      text(cell) {
        if (!(cell instanceof Timestamp)) return cell as string;
        const seconds = timestampSeconds(cell);
        const days = Math.floor(seconds / DAY);
        const nanos = (seconds - days * DAY) * 1e9 + timestampNanos(cell);
        return withEra(days, ` ${formatTime(nanos)}${zoned ? '+00' : ''}`);
      },
      check(cell) {
        if (!(cell instanceof Timestamp)) return;
        checkDay(timestampSeconds(cell) / DAY, END_OF_TIMESTAMPS, name);
      },
      limits(modifier) {
        const type = { kind: 'timestamp', zoned, ...precisionOf(name, modifier) } as const;
        return {
          type,
          check(cell) {
            if (typeof cell !== 'string') return;
            checkFraction(cell, type.digits, type.name);
            if (!zoned) checkNoOffset(cell, type.name);
          },
        };
      },
    },
  );
}

export const timestamp: Codec = timestampCodec(1114, 'timestamp', false);

export const timestamptz: Codec = timestampCodec(1184, 'timestamptz', true);
