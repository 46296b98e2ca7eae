import { inspect } from 'node:util';
import { Timestamp } from 'rowkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kindOf } from '../support/failure.ts';

test('agrees with Date wherever a Date reaches', () => {
  const property = fc.property(fc.date({ noInvalidDate: true }), (date) => {
    const instant = Timestamp.from(date);
    expect(instant.toString()).toBe(date.toISOString().replace(/\.?0*Z$/, 'Z'));
    expect(instant.epochMilliseconds).toBe(date.getTime());
    expect(instant.toDate()).toEqual(date);
    expect(Timestamp.from(date.toISOString())).toEqual(instant);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('keeps any 64 bits of microseconds, through text too, and orders by them', () => {
  const micros = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
  const property = fc.property(micros, micros, (a, b) => {
    const [first, second] = [a, b].map((value) => Timestamp.fromEpochMicroseconds(value));
    expect(Timestamp.from(first.toString()).epochMicroseconds).toBe(a);
    expect(first.epochNanoseconds).toBe(a * 1000n);
    expect(Timestamp.compare(first, second)).toBe(a < b ? -1 : a > b ? 1 : 0);
    expect(first.equals(second)).toBe(a === b);
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test.each([
  ['2024-01-02', '2024-01-02T00:00:00Z'],
  ['2024-01-02 03:04', '2024-01-02T03:04:00Z'],
  ['2024-01-02 03:04:05.120000', '2024-01-02T03:04:05.12Z'],
  ['2024-01-02T03:04:05.123456789+02:00', '2024-01-02T01:04:05.123456789Z'],
  ['2024-01-02 03:04:05-0730', '2024-01-02T10:34:05Z'],
  ['2024-02-29 24:00:00+00', '2024-03-01T00:00:00Z'],
  ['-000043-03-15 12:00:00', '-000043-03-15T12:00:00Z'],
  ['-infinity', '-infinity'],
])('reads %s', (text, shown) => {
  expect(JSON.stringify(Timestamp.from(text))).toBe(`"${shown}"`);
});

test.each([
  ...[
    '',
    'now',
    '2023-02-29',
    '2024-13-01',
    '2024-01-00',
    '2024-01-02 24:00:01',
    '01/02/2024',
    '1900-02-29 00:00:00',
  ],
  ...['2024-01-02 03:04:05.1234567891', '2024-01-02 03:04:05 CET', new Date(NaN), 0, null],
])('refuses %s', async (source) => {
  expect(await kindOf(() => Timestamp.from(source as never))).toBe('bind');
});

test('rounds down before 1970', () => {
  const instant = Timestamp.from('1969-12-31 23:59:59.999999999');
  expect([instant.epochMilliseconds, instant.epochMicroseconds]).toEqual([-1, -1n]);
  expect(instant.epochNanoseconds).toBe(-1n);
});

test('an infinite one sorts outside the others, and is no Date or count', async () => {
  const [last, middle, first] = ['infinity', '2024-01-02', '-infinity'].map(Timestamp.from);
  expect([last, middle, first].sort(Timestamp.compare)).toEqual([first, middle, last]);
  expect(last.epochMilliseconds).toBe(Infinity);
  expect(await kindOf(() => last.toDate())).toBe('decode');
  expect(await kindOf(() => last.epochMicroseconds)).toBe('decode');
});

test('shows as text, and refuses to be compared as text', async () => {
  const [a, b] = ['2024-01-02 00:00:00', '2024-01-02 00:00:00.5'].map(Timestamp.from);
  expect([`${a}`, '' + a, inspect(a)]).toEqual([a.toJSON(), a.toJSON(), `Timestamp(${a})`]);
  expect(a).not.toEqual(b);
  expect(await kindOf(() => a < b)).toBe('unsupported');
});
