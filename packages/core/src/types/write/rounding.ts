import { formatDate } from '../../values/calendar.ts';
import { formatDecimal, narrowInteger, parseDecimal } from '../../values/decimal.ts';
import { Interval } from '../../values/interval.ts';
import { parseTimestamp, Timestamp, timestampOf } from '../../values/timestamp.ts';
import { setField, TypedCell, type DataType } from '../data-type.ts';
import { SCALARS } from '../data-types.ts';
import { matchName } from '../match-name.ts';
import { unwrap } from './convert.ts';
import { typedCell } from './encoder.ts';
import { isLiteral, Param } from './param.ts';
import { InexactError, isRecord, suggestingRound } from './refusal.ts';

const FRACTIONAL = /^([+-]?[\d-]+)([Tt ])([\d:]+)\.(\d+)(.*)$/;

/** Gives the very value that it got, unless the column would round that. */
type Round = (value: unknown) => unknown;

/**
 * Wraps the encoder of a column that values are stored in. With `round`, a value that has too many
 * digits for it is rounded; without, the refusal names that option.
 */
export function assigning<T>(
  type: DataType,
  encode: (value: unknown) => T,
  round: boolean | undefined,
): (value: unknown) => T {
  const fit = round ? rounder(type) : undefined;
  return (value) => {
    try {
      return encode(fit ? fit(value) : value);
    } catch (error) {
      if (!round) throw suggestingRound(error);
      if (!(error instanceof InexactError)) throw error;
      // What only an adapter knows of a column, such as the fields of an interval, its engine rounds.
      const plain = value instanceof Param ? typedCell(value).cell : value;
      if (typeof plain === 'object' && !(plain instanceof Interval)) throw error;
      return encode(new Param(SCALARS.literal, String(plain)));
    }
  };
}

function rounder(type: DataType): Round | undefined {
  const round = plainRounder(type);
  if (!round) return undefined;
  return (value) => {
    if (value === null || isLiteral(value)) return value;
    const typed = value instanceof Param ? typedCell(value) : value;
    if (!(typed instanceof TypedCell)) return round(value);
    const plain = unwrap(typed);
    const rounded = plain === null ? null : round(plain);
    return rounded === plain ? value : rounded;
  };
}

function plainRounder(type: DataType): Round | undefined {
  switch (type.kind) {
    case 'int':
      return (value) => (Number.isInteger(value) ? value : toScale(value, 0, narrowInteger));
    case 'decimal': {
      const { scale } = type;
      if (scale === undefined) return undefined;
      const text = (unscaled: bigint): string =>
        scale < 0 ? `${unscaled}e${-scale}` : formatDecimal(unscaled, scale);
      return (value) => toScale(value, scale, text);
    }
    case 'float32':
    case 'float64':
      return (value) =>
        typeof value === 'bigint' && Number.isFinite(Number(value)) ? Number(value) : value;
    case 'date':
      return toDay;
    case 'timestamp':
      return (value) =>
        toDigits(
          typeof value === 'bigint' ? Timestamp.fromEpochMicroseconds(value) : value,
          type.digits,
        );
    case 'dynamic':
      return declaredRounder(type.name);
    default:
      return partsRounder(type);
  }
}

/** An engine that types values keeps whatever it gets, so its column's declaration is followed. */
function declaredRounder(declared: string): Round | undefined {
  const [, word = '', first, second] =
    /^\s*(\w+)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?/.exec(declared.toLowerCase()) ?? [];
  if (/^(tiny|small|medium|big)?int(eger|[248])?$/.test(word)) return plainRounder(SCALARS.int64);
  if (/^(decimal|numeric)/.test(word) && first !== undefined) {
    return plainRounder({ ...SCALARS.decimal, scale: Number(second ?? 0) });
  }
  if (!/^(timestamp|timestamptz|datetime)$/.test(word)) return word === 'date' ? toDay : undefined;
  const digits = Math.min(Number(first ?? 6), 6);
  return (value) => toDigits(value, digits);
}

function partsRounder(type: DataType): Round | undefined {
  if (type.kind === 'array') {
    const element = rounder(type.element);
    if (!element) return undefined;
    const nests = type.element.kind !== 'array';
    const item: Round = (value) =>
      nests && Array.isArray(value) ? value.map(item) : element(value);
    return (value) => (Array.isArray(value) ? value.map(item) : value);
  }
  if (type.kind === 'map') {
    const item = rounder(type.value);
    if (!item) return undefined;
    return (value) => {
      if (!(value instanceof Map) && !isRecord(value)) return value;
      const entries = value instanceof Map ? [...value] : Object.entries(value);
      return new Map(entries.map(([key, part]) => [key, item(part)]));
    };
  }
  if (type.kind !== 'record') return undefined;
  const names = type.fields.map(({ name }) => name);
  const fields = type.fields.map((field) => rounder(field.type) ?? ((value: unknown) => value));
  return (value) => {
    if (Array.isArray(value)) return value.map((part, i) => (fields[i] ? fields[i](part) : part));
    if (!isRecord(value)) return value;
    const record: Record<string, unknown> = {};
    for (const [key, part] of Object.entries(value)) {
      const field = fields[matchName(names, key)[0] ?? -1];
      setField(record, key, field ? field(part) : part);
    }
    return record;
  };
}

/** Half away from zero, from the number's shortest text, so that 1.005 becomes 1.01. */
function toScale(value: unknown, scale: number, make: (unscaled: bigint) => unknown): unknown {
  const decimal = typeof value === 'object' ? undefined : parseDecimal(String(value).trim());
  if (!decimal || decimal.scale <= scale) return value;
  const { unscaled } = decimal;
  const step = 10n ** BigInt(decimal.scale - scale);
  if (unscaled % step === 0n) return value;
  return make((unscaled + (unscaled < 0n ? -step : step) / 2n) / step);
}

/** An instant's day in UTC, or the day that a text names. */
function toDay(value: unknown): unknown {
  if (typeof value === 'string')
    return parseTimestamp(value) ? value.split(/(?<=\d)[Tt ]/)[0] : value;
  if (!(value instanceof Date || value instanceof Timestamp)) return value;
  return formatDate(Math.floor(Timestamp.from(value).seconds / 86_400));
}

function toDigits(value: unknown, digits: number): unknown {
  if (typeof value === 'string') return textToDigits(value, digits);
  if (!(value instanceof Date || value instanceof Timestamp)) return value;
  return roundInstant(Timestamp.from(value), digits) ?? value;
}

/** Keeps the text's separator, width and zone: SQLite compares it as text with those left alone. */
function textToDigits(text: string, digits: number): string {
  const [, day, separator, time, fraction = '', zone] = FRACTIONAL.exec(text) ?? [];
  const clock = day && parseTimestamp(text) && parseTimestamp(`${day}T${time}.${fraction}`);
  const rounded = clock && roundInstant(clock, digits);
  if (!rounded) return text;
  const [newDay, newTime, newFraction = ''] = rounded.toString().slice(0, -1).split(/[T.]/);
  return `${newDay}${separator}${newTime}.${newFraction.padEnd(fraction.length, '0')}${zone}`;
}

/** Nothing if it has no more digits than that. */
function roundInstant({ seconds, nanos }: Timestamp, digits: number): Timestamp | undefined {
  const step = 10 ** (9 - digits);
  if (nanos % step === 0) return undefined;
  const nearest = Math.round(nanos / step) * step;
  return timestampOf(seconds + Math.floor(nearest / 1e9), nearest % 1e9);
}
