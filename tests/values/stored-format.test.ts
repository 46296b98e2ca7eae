// SQLite files outlive the library, so no expectation here may ever change.
import { Interval, t, Timestamp } from 'rowkit';
import { expect, test } from 'vitest';
import { sqlite } from '../support/engines.ts';
import { column } from './column.ts';

const ID = '00112233-4455-6677-8899-aabbccddeeff';
const ID_BYTES = Buffer.from(ID.replaceAll('-', ''), 'hex');

const STORED: [value: unknown, literal: string][] = [
  [true, '1'],
  [false, '0'],
  [42, '42'],
  [-(2n ** 63n), '-9223372036854775808'],
  [1.5, '1.5'],
  [t.float64.of(2), '2.0'],
  ['007', "'007'"],
  [t.decimal.of('-1.50'), "'-1.50'"],
  [t.decimal.of(1e21), "'1000000000000000000000'"],
  [new Uint8Array([0, 255]), "X'00FF'"],
  [t.uuid.of(ID.toUpperCase()), `'${ID}'`],
  [t.uuid.of(ID_BYTES), `'${ID}'`],
  [t.date.of('2024-02-29'), "'2024-02-29'"],
  [t.time.of('23:59'), "'23:59:00'"],
  [t.time.of('23:59:59.500'), "'23:59:59.5'"],
  [new Date(0), "'1970-01-01 00:00:00'"],
  [new Date(500), "'1970-01-01 00:00:00.500000'"],
  [t.timestamp.of('2024-01-02T03:04:05.000006+01:00'), "'2024-01-02 02:04:05.000006'"],
  [t.timestamp.of(-1n), "'1969-12-31 23:59:59.999999'"],
  [Timestamp.from('-infinity'), "'-infinity'"],
  [new Interval(14, -3, 1_500_000), "'P1Y2M-3DT1.5S'"],
  [t.interval.of({ days: 1 }), "'P1D'"],
  [t.json.of('a'), `'"a"'`],
  [t.json.of(null), "'null'"],
  [
    { a: [1, null, true], b: 2n ** 64n, c: 1e20 },
    `'{"a":[1,null,true],"b":18446744073709551616,"c":100000000000000000000.0}'`,
  ],
  [[new Uint8Array([255]), -Infinity, new Interval(0, 1)], `'["ff","-Infinity","P1D"]'`],
  [
    [new Date(0), Timestamp.from('1970-01-01')],
    `'["1970-01-01T00:00:00.000Z","1970-01-01T00:00:00Z"]'`,
  ],
  [t.array(t.jsDate).of([new Date(500)]), `'["1970-01-01T00:00:00.5Z"]'`],
  [t.array(t.decimal).of(['1.50']), `'["1.50"]'`],
  [new Map([[1, 'a']]), `'[[1,"a"]]'`],
];

test('SQLite stores each value in the documented form', async () => {
  const db = await sqlite.open();
  const stored = [];
  for (const [value] of STORED) stored.push(await db.one(t.text, 'select quote($1)', [value]));
  expect(stored).toEqual(STORED.map(([, literal]) => literal));
});

test("stored timestamps sort as instants, and suit SQLite's own functions", async () => {
  const at = await column(await sqlite.open(), 'timestamp');
  await at.store(new Date(1000));
  expect(await at.holds('v > $1 and v < $2', new Date(999), new Date(1001))).toBe(true);
  expect(await at.holds("v = datetime(1, 'unixepoch') and unixepoch(v) = 1")).toBe(true);
});

test('a declared decimal column is read with its scale', async () => {
  const price = await column(await sqlite.open(), 'decimal(10,2)');
  await price.keeps(t.decimal, '12.50', '3.00', '0.01');
});
