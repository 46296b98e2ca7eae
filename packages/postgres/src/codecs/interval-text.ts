// Reads an interval's text as the server does, to tell what a column would drop of it. The server
// still gets the caller's own text.

import { parseDecimal } from '@rowkit/core/driver';

/** The amounts in an interval's text. */
export interface IntervalAmounts {
  months: bigint;
  days: bigint;
  microseconds: bigint;
  /** Whether the server rounds a fraction, of a month in `1.1 years` or of a microsecond. */
  rounded: boolean;
  /** What takes its unit from the column's fields, where the server knows those: `5`, `1:30`. */
  unitless?: 'number' | 'clock';
}

const SECOND = 1_000_000n;
export const MINUTE = 60n * SECOND;
export const HOUR = 60n * MINUTE;
const DAY = 24n * HOUR;

/** A fraction of a month or a day goes to the smaller parts; one of a year does not. */
type Unit = readonly [part: 'years' | 'months' | 'days' | 'microseconds', size: bigint];

const UNITS = new Map<string, Unit>(
  (
    [
      ['mil mils millennia millennium', 'years', 1000n],
      ['c cent century centuries', 'years', 100n],
      ['dec decs decade decades', 'years', 10n],
      ['y yr yrs year years', 'years', 1n],
      ['mon mons month months', 'months', 1n],
      ['w week weeks', 'days', 7n],
      ['d day days', 'days', 1n],
      ['h hr hrs hour hours', 'microseconds', HOUR],
      ['m min mins minute minutes', 'microseconds', MINUTE],
      ['s sec secs second seconds', 'microseconds', SECOND],
      ['ms msec msecs msecond mseconds millisecon', 'microseconds', 1000n],
      ['us usec usecs usecond useconds microsecon', 'microseconds', 1n],
    ] as const
  ).flatMap(([names, ...unit]) => names.split(' ').map((name) => [name, unit] as const)),
);
/** The server reads this many letters of a unit. */
const UNIT_LETTERS = 10;

const FIELD = /([+-]?)\s?(?:(\d+)-(\d+)(?![\d:.])|(\d+:[\d:.]*)|(\d+\.?\d*|\.\d+)\s*([a-z]*))/g;
const ISO_FIELD = /(-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)([a-z:-]?)/g;

/** Passes over what it does not know, which the server will refuse. */
export function readIntervalText(text: string): IntervalAmounts {
  const amounts = { months: 0n, days: 0n, microseconds: 0n, rounded: false };
  if (!text.startsWith('P')) readFields(amounts, text.toLowerCase());
  else {
    const [date = '', time = ''] = text.slice(1).toLowerCase().split('t');
    readIso(amounts, date.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3'), ['y', 'mon', 'd']);
    readIso(amounts, time.replace(/^(\d\d)(\d\d)(\d\d(?:\.\d*)?)$/, '$1:$2:$3'), ['h', 'm', 's']);
  }
  return amounts;
}

/** `1y2m`, or by position as in `0001-02`. */
function readIso(amounts: IntervalAmounts, text: string, units: readonly string[]): void {
  [...text.matchAll(ISO_FIELD)].forEach(([, number = '', letter = ''], position) => {
    const unit = letter === 'm' ? units[1] : UNITS.has(letter) ? letter : units[position];
    add(amounts, number, unit);
  });
}

/** `1 year 2 days 03:04:05`, or the standard's `1-2 3 4:05:06`. */
function readFields(amounts: IntervalAmounts, text: string): void {
  const fields = [...text.matchAll(FIELD)];
  fields.forEach(([, sign = '', years, months, clock, number, word = ''], index) => {
    if (years) {
      add(amounts, sign + years, 'y');
      add(amounts, sign + months, 'mon');
    } else if (clock) {
      const numbers = clock.split(':');
      const units = numbers.length === 2 && clock.includes('.') ? 'ms' : 'hms';
      if (numbers.length === 2 && units === 'hms') amounts.unitless = 'clock';
      numbers.forEach((part, i) => add(amounts, sign + part, units[i]));
    } else if (word !== '' && word !== 'ago') {
      add(amounts, sign + number, word.slice(0, UNIT_LETTERS));
    } else if (index + 1 < fields.length) add(amounts, sign + number, 'd');
    else {
      if (/[1-9]/.test(number!)) amounts.unitless = 'number';
      add(amounts, sign + number, 's');
    }
  });
}

function add(amounts: IntervalAmounts, number: string, unit = ''): void {
  const [part, size] = UNITS.get(unit) ?? [];
  const decimal = parseDecimal(number);
  if (!decimal || !size) return;
  const one = 10n ** BigInt(decimal.scale);
  let rest = decimal.unscaled * size;
  const takeWhole = (factor: bigint): bigint => {
    const scaled = rest * factor;
    rest = scaled % one;
    return scaled / one;
  };
  if (part === 'years') amounts.months += takeWhole(12n);
  else if (part === 'microseconds') amounts.microseconds += takeWhole(1n);
  else {
    if (part === 'months') amounts.months += takeWhole(1n);
    amounts.days += takeWhole(part === 'months' ? 30n : 1n);
    amounts.microseconds += takeWhole(DAY);
  }
  if (rest !== 0n) amounts.rounded = true;
}
