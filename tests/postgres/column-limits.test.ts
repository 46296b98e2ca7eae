import fc from 'fast-check';
import pg from 'pg';
import { Interval, t } from 'rowkit';
import { expect, onTestFinished, test } from 'vitest';
import { moneyCodec } from '../../packages/postgres/src/codecs/money.ts';
import { postgres } from '../support/engines.ts';
import { connectTo, type Connection } from './session-support.ts';

const TYPES = `create domain price as numeric(5,2); create domain days as interval day;
  create domain prices as price[];
  create type entry as (cost numeric(5,2), tags varchar(2)[], paid money)`;

/** A column's type, values that it keeps whole, and values that it would round or cut. */
const CASES: [string, unknown[], unknown[]][] = [
  ['money', [1.5, '$1,000.25', '(1.230)', 12n], [1.239, '$1,000.255', 1e-7, '-.001']],
  ['numeric(5,2)', ['1_0.2_5', '0x10', ' 1e-2 ', 'NaN'], ['1_0.2_55', '1e-3', 0.1 + 0.2]],
  ['numeric(5,-2)', [300, '1_200', '0x64', '1e2', 'NaN'], [150, '1_250', '0x10', '100.5']],
  ['interval(0)', ['1 day 2 sec', new Interval(1, 1, 1e6)], ['1.5 s', new Interval(0, 0, 1)]],
  ['interval day', ['2 weeks', '0.5 mon', 'P1D'], ['1 day 2 hours', '24:00', '1.5 d', 'PT1H', '5']],
  ['interval year', ['24 months', '2-0'], ['1-1', { months: 13 }, { days: 1 }]],
  ['interval minute to second(1)', ['00:01:30.5', '1:30.5'], ['1:30', '0.25']],
  ['interval', ['1.5 years', '1 millisecond', '5'], ['1.1 years', '0.0000001 s', '0.5 us']],
  ['timetz(0)', ['01:02:03+04', '01:02:03.000Z'], ['01:02:03.5+04', '010203.5']],
  ['timetz', ['01:02:03.123456+04'], ['01:02:03.1234567+04']],
  ['time(1)', ['1:02:03.5 pm', 'allballs'], ['1:02:03.25 pm', '2020-01-02 03:04']],
  ['timestamp(0)', ['Jan 2 2020 3:04:05', '1999.008', 'J2451187.5'], ['Jan 2 2020 3:04:05.5']],
  ['timestamptz', ['20200102T030405.123456'], ['2020-01-02 03:04:05.1234567 Europe/Oslo']],
  [
    'date',
    ['Jan 2 2020 12:00 am', '2020-01-02 00:00+02:00', '02-Oct-2020', '2020-01-02 +05:30'],
    ['Jan 2 2020 10:00', '20200102T1010', '20200102 101010', 'Jan 2 2020 12:00 pm'],
  ],
  ['name', ['n'.repeat(63)], ['n'.repeat(64), 'é'.repeat(32)]],
  ['"char"', ['a', '', '\\351'], ['ab', 'é']],
  ['varchar(2)', ['a ', '😀😀'], ['ab ', 'abc']],
  ['char(2)', ['ab  '], ['ab c']],
  ['bit(4)', ['0101', 'xA'], ['010', '01010']],
  ['varbit(4)', ['b01'], ['01010']],
  ['daterange', ['[2020-01-01,2020-02-01)', 'empty'], ['[2020-01-01 10:00,)']],
  ['tsrange', ['["2020-01-01 10:00:00.5",)'], ['["2020-01-01 10:00+02",)']],
  ['tstzmultirange', ['{[2020-01-01 10:00+02,)}'], ['{(,"2020-01-01 10:00:00.1234567+00")}']],
  ['numeric(5,2)[]', [[[1.5]], '[0:1]={ 1.25 ,NULL}'], [[[1.239]], '{{1},{"1.2\\39"}}']],
  ['varchar(2)[]', ['{ ab , "a,", null}'], ['{"ab "}', '{ab\\ }', ['ab ']]],
  ['money[]', [[1.5]], [[1.239], '{1.239}']],
  ['days[]', [['1 day']], [['1 hour'], '{"1 hour"}']],
  ['prices', ['{1.25}'], [[1.239], '{1.239}']],
  [
    'entry',
    ['(1.25,"{""a,""}",)', { cost: 1, tags: ['ab'], paid: 1.5 }],
    ['(1.239,,)', '(1,"{""ab ""}",)', '(,,1.239)', { cost: 1, tags: '{"ab "}', paid: null }],
  ],
  ['entry[]', ['{"(1.25,,)"}'], ['{"(1.239,,)"}', [{ cost: 1, tags: null, paid: 1.239 }]]],
];

/** Numbers that a server reads from version 16 on. */
const NEWER_NUMBERS: unknown[] = ['1_0.2_5', '0x10', '1_200', '0x64'];

/** The kind of the error, if there is one. */
const outcome = (call: Promise<unknown>) =>
  call.then(
    () => 'stored',
    (error: { kind: string }) => error.kind,
  );

const WRITES = {
  insert: (conn: Connection, table: string, value: unknown) =>
    conn.exec(`insert into ${table} values ($1)` as string, [value]),
  load: (conn: Connection, table: string, value: unknown) => conn.load(table, [[value]]),
};

test.each(Object.entries(WRITES))(
  '%s refuses all that a column would round or cut',
  async (_, write) => {
    const conn = await connectTo(await postgres.url(), { settings: { lc_monetary: 'C' } });
    await conn.script(TYPES);
    const isOld = await conn.one(
      t.bool,
      "select current_setting('server_version_num')::int < 160000",
    );
    for (const [index, [type, kept, cut]] of CASES.entries()) {
      await conn.exec(`create temp table a${index} (v ${type})`);
      for (const value of [...kept, ...cut]) {
        if (isOld && kept.includes(value) && NEWER_NUMBERS.includes(value)) continue;
        const result = await outcome(write(conn, `a${index}`, value));
        expect
          .soft(result, `${type} ${String(value)}`)
          .toBe(kept.includes(value) ? 'stored' : 'bind');
      }
    }
  },
);

test("an interval's text is refused just where the server would not keep it whole", async () => {
  const url = await postgres.url();
  const conn = await connectTo(url);
  const oracle = new pg.Client(url);
  await oracle.connect();
  onTestFinished(() => oracle.end());
  const number = fc.constantFrom('1', '2', '12', '24', '60', '-3', '0.5', '1.25', '1500', '0');
  const some = (units: string[], join: string) =>
    fc
      .tuple(fc.subarray(units, { maxLength: 2 }), fc.array(number, { minLength: 2 }))
      .map(([chosen, numbers]) => chosen.map((unit, i) => numbers[i] + unit).join(join));
  const units = [' decades', ' mons', 'w', ' d', ' hours', 'min', ' secs', ' milliseconds'];
  const clock = fc.constantFrom('', '01:00:00', '-0:01:00', '2:03:04.5', '1:02.25', '1-2', '1-0');
  const text = fc.oneof(
    fc.tuple(some(units, ' '), clock, fc.constantFrom('', 'ago')).map((parts) => parts.join(' ')),
    fc.tuple(some([...'MWD'], ''), some([...'HMS'], '')).map(([d, time]) => `P${d}T${time}`),
    fc.constantFrom('P0001-02-03T04:00:00', 'P00010000', 'PT040500', '1-2 3 4:00:00', '3 0:00:00'),
  );
  const fields = ['year', 'month', 'day', 'hour', 'day to minute', 'second(0)', 'second(1)'];
  for (const [index, field] of fields.entries()) {
    await conn.exec(`create temp table a${index} (v interval ${field})`);
    const appender = await conn.appender(`a${index}`);
    for (const given of fc.sample(text, { seed: index, numRuns: 60 })) {
      const sql = `select $1::interval::text = $1::interval::interval ${field}::text as whole`;
      const whole = (await oracle.query(sql, [given]).catch(() => undefined))?.rows[0].whole;
      if (whole === undefined || !/\d/.test(given)) continue;
      const result = await outcome(appender.appendRow([given]));
      expect.soft(result, `${field}: ${given}`).toBe(whole ? 'stored' : 'bind');
    }
    await appender.close();
  }
});

test('money that was read is stored again as it was', async () => {
  const conn = await connectTo(await postgres.url());
  await conn.script('create table a (v money); create table b (v money)');
  await conn.load('a', [[-1234567], [0]]);
  await conn.load('b', (await conn.query('select * from a')).toArrays());
  expect(await conn.all(t.int, 'select v::numeric::int from b')).toEqual([-1234567, 0]);
});

// A test server has no locale but C, so these are the answers that others give.
test("money follows the locale's places and decimal mark", () => {
  const german = moneyCodec(2, '1.111.111,50 €');
  const japanese = moneyCodec(0, '￥1,111,112');
  expect(['1.5', '1.000,25 €', '12'].map(german.text)).toEqual(['1,5', '1.000,25 €', '12']);
  german.limits!(-1)!.check!('1.000,25 €');
  expect(() => german.limits!(-1)!.check!('1,255')).toThrow('2 decimal places');
  expect(() => german.limits!(-1)!.check!('1.250')).toThrow('thousands');
  japanese.limits!(-1)!.check!('1,500.0');
  expect(() => japanese.limits!(-1)!.check!('1.5')).toThrow('0 decimal places');
});
