// What the server would drop of a date or a time that it is given as text, in any of its styles.

import { refuseInexact } from '@rowkit/core/driver';
import { refuse } from './codec.ts';

/** After `04:05:06` or `040506` it is a fraction of a second, and after `J2451187` of a day. */
const FRACTION = /(?:(j\s*\d+)|:\d+|\d{6}|t\d{4})\.(\d+)/i;
/** `04:05`, `T0405` or `20200102 040506`, but not the offset of a zone. */
const TIME_OF_DAY =
  /(?<![\d+:-])\d+:\d[\d:.]*(?:\s*[ap]m\b)?|(?<=(?<![a-z])t)\d[\d.]*|(?<=^\s*(?:\d{8}|\d+-\d+-\d+)\s+)\d{4}[\d.]*/i;
const MIDNIGHT = /^(?:[0:.]+|(?:12|0+):[0:.]+\s*am)$/i;
const OFFSET = /:\d\d(?:\.\d+)?\s*[+-][0:]*[1-9]/;
const DATE = /\d[-/]\w+[-/]\d/;

/** Refuses text that has more than `digits` digits of a second's fraction. */
export function checkFraction(text: string, digits: number, type: string): void {
  const [, julian, fraction] = FRACTION.exec(text) ?? [];
  if (fraction === undefined) return;
  const units = BigInt(fraction) * (julian ? 86_400n : 1n) * 10n ** BigInt(digits);
  if (units % 10n ** BigInt(fraction.length) !== 0n) {
    refuseInexact(`${type} keeps only ${digits} digits of a second's fraction`);
  }
}

/** Refuses text that has a time of day other than midnight. */
export function checkNoTime(text: string): void {
  const time = TIME_OF_DAY.exec(text)?.[0];
  if ((time !== undefined && !MIDNIGHT.test(time)) || /j\s*\d+\.0*[1-9]/i.test(text)) {
    refuseInexact('date would drop the time of day; pass text such as 2024-02-29');
  }
}

/** Refuses text that has a date. */
export function checkNoDate(text: string, type: string): void {
  if (DATE.test(text)) refuse(`${type} would drop the date; pass text such as 23:59:59`);
}

/** Refuses text that has an offset from UTC. */
export function checkNoOffset(text: string, type: string): void {
  if (OFFSET.test(text)) refuse(`${type} would drop the time zone of the text`);
}
