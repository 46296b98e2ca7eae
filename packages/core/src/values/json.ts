import { parse } from 'lossless-json';
import { DbError } from '../errors.ts';
import { narrowInteger } from './decimal.ts';

/** Matches all JSON in which `JSON.parse` could round an integer or overflow, and little else. */
const RISKY_NUMBER = /(?:^|[\s,:[])-?(?:\d{16}|\d+(?:\.\d+)?[eE]\+?\d{3})/;

function parseNumber(text: string): number | bigint {
  const number = Number(text);
  if (!Number.isSafeInteger(number) && /^-?\d+$/.test(text)) return narrowInteger(BigInt(text));
  if (Number.isFinite(number)) return number;
  throw new DbError('decode', 'a number in it is too large for a double');
}

/** Parses JSON, with a bigint for an integer past 2^53. `fraction` takes over the other numbers. */
export function parseJson(text: string, fraction?: (text: string) => unknown): unknown {
  if (!fraction && !RISKY_NUMBER.test(text)) return JSON.parse(text);
  return parse(text, null, {
    parseNumber: (digits) => (fraction && /[.e]/i.test(digits) ? fraction : parseNumber)(digits),
    onDuplicateKey: ({ newValue }) => newValue,
  });
}
