import { parse } from 'lossless-json';
import { DbError } from '../errors.ts';
import { narrowInteger } from './decimal.ts';

/** Matches all JSON in which `JSON.parse` could round an integer or overflow, and little else. */
const RISKY_NUMBER = /(?:^|[\s,:[])-?(?:\d{16}|\d+(?:\.\d+)?[eE]\+?\d{3})/;
/** A third as costly, and matches wherever that does. V8 skips ahead only if `\d` is written out. */
const MANY_DIGITS = new RegExp(`${'\\d'.repeat(16)}|[eE]\\+?\\d\\d\\d`);

function parseNumber(text: string): number | bigint {
  const number = Number(text);
  if (!Number.isSafeInteger(number) && /^-?\d+$/.test(text)) return narrowInteger(BigInt(text));
  if (Number.isFinite(number)) return number;
  throw new DbError('decode', 'a number in it is too large for a double');
}

/** Parses JSON, with a bigint for an integer past 2^53. `fraction` takes over the other numbers. */
export function parseJson(text: string, fraction?: (text: string) => unknown): unknown {
  if (!fraction && !(MANY_DIGITS.test(text) && RISKY_NUMBER.test(text))) return JSON.parse(text);
  return parse(text, null, {
    parseNumber: (digits) => (fraction && /[.e]/i.test(digits) ? fraction : parseNumber)(digits),
    onDuplicateKey: ({ newValue }) => newValue,
  });
}
