import { Interval } from 'rowkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kindOf } from '../support/failure.ts';

test('keeps any parts through its text', () => {
  const micros = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
  const property = fc.property(fc.integer(), fc.integer(), micros, (months, days, microseconds) => {
    const text = Interval.from({ months, days, microseconds }).toString();
    expect({ ...Interval.from(text) }).toEqual({ months, days, microseconds });
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each([
  ['PT0S', 0, 0, 0n],
  ['P1Y2M3DT4H5M6.5S', 14, 3, 14_706_500_000n],
  ['P-1M1DT-0.000001S', -1, 1, -1n],
  ['PT25H', 0, 0, 90_000_000_000n],
])('writes %s', (text, months, days, microseconds) => {
  expect(JSON.stringify(new Interval(months, days, microseconds))).toBe(`"${text}"`);
});

test('reads weeks and a leading sign, and compares part by part', () => {
  expect(Interval.from('-P2WT1S').equals(new Interval(0, -14, -1_000_000))).toBe(true);
  expect(Interval.from('P1M').equals(Interval.from('P30D'))).toBe(false);
  expect(Object.isFrozen(new Interval())).toBe(true);
});

test.each([
  ...['', 'P', 'PT', '1 day', 'P1.5D', 'PT0.0000001S', 'P2147483648D', null, 5, new Date(0)],
  ...[
    { hours: 1 },
    { days: 1.5 },
    { months: '1' },
    { microseconds: 2n ** 63n },
    { microseconds: NaN },
  ],
])('refuses %o', async (source) => {
  expect(await kindOf(() => Interval.from(source as never))).toBe('bind');
});
