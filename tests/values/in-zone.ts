import { t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { createDatabase, duckdb, engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { column } from './column.ts';

/** The values that drivers get wrong. An engine reads `TZ` once, so each zone has a file of its own. */
export function testValuesIn(zone: string) {
  process.env.TZ = zone;

  test(`the process is in ${zone}`, () => {
    expect(new Intl.DateTimeFormat().resolvedOptions().timeZone).toBe(zone);
  });

  describe.each(engines)('on $name', (engine) => {
    const isSqlite = engine === sqlite;

    test('numbers are exact, or an error that names a type that would do', async () => {
      const db = await engine.open();
      const big = await column(db, 'bigint');
      const row = await big.store(9007199254740993n);
      expect([row.get(t.int64, 0), row.value(0)]).toEqual([9007199254740993n, 9007199254740993n]);
      const error = await failure(() => row.get(t.int, 0));
      expect(error).toMatchObject({ kind: 'decode', column: 'v', engine: engine.name });
      expect(error.message).toMatch(/"v".*t\.int;.*t\.int64/);

      const totals = `select count(*) as n, sum(cast(i as bigint)) as total from ${engine.series(4)}`;
      expect(await db.one({ n: t.int, total: t.int }, totals)).toEqual({ n: 4, total: 10 });
      const decimal = await column(db, isSqlite ? 'text' : 'decimal(38,9)');
      await decimal.keeps(t.decimal, '12345678901234567890.123456789');
      if (!isSqlite) await (await column(db, 'integer')).refuses(2147483648, 1.5);
      const double = await column(db, 'double precision');
      await double.keeps(t.float64, Infinity, -Infinity, 5e-324);
      await (isSqlite ? double.refuses(NaN) : double.keeps(t.float64, NaN));
    });

    test('a date never moves', async () => {
      const date = await column(await engine.open(), 'date');
      await date.keeps(t.date, '2020-03-15', '-000043-03-15', '+012000-01-01', 'infinity');
      expect((await date.store('2020-03-15')).value(0)).toBe('2020-03-15');
      expect((await date.store(new Date('2020-03-15'))).get(t.date, 0)).toBe('2020-03-15');
    });

    test.each(['timestamp', 'timestamptz'])(
      'a %s keeps its instant and microseconds',
      async (type) => {
        const at = await column(await engine.open(), type);
        const read = (await at.store('2020-01-01 00:00:00.000123')).get(t.timestamp, 0);
        expect(read.epochMicroseconds).toBe(1577836800000123n);
        expect([await at.holds('v = $1', read), await at.holds('v > $1', read)]).toEqual([
          true,
          false,
        ]);
        await at.keeps(t.timestamp, Timestamp.from('1969-12-31 23:59:58.999999'));
        // One falls in the hour that Los Angeles skips, and one on the day that Kiritimati did.
        await at.keeps(t.jsDate, new Date('2020-03-08T02:30:00.5Z'), new Date('1994-12-31T12:00Z'));
        const zoned = await at.store('2020-01-01T02:00:00+02:00');
        expect(zoned.get(t.int64, 0)).toBe(1577836800000000n);
      },
    );

    test('JSON comes back as it went', async () => {
      const db = await engine.open();
      const json = await column(db, 'json');
      await json.keeps(t.json, [], [1, 2], {}, { id: 9007199254740993n });
      for (const value of ['42', null, true, 1.5]) {
        expect((await json.store(t.json.of(value))).get(t.json, 0)).toBe(value);
        expect(await json.holds('v is null')).toBe(false);
      }
      await json.store(null);
      expect(await json.holds('v is null')).toBe(true);
      const text = await json.store('{"id": 9007199254740993}');
      expect(text.get(t.json, 0)).toEqual({ id: 9007199254740993n });
    });

    test('arrays come back as they went', async () => {
      const db = await engine.open();
      if (!isSqlite) await db.exec("create type mood as enum ('sad', 'ok')");
      const array = (type: string) => column(db, isSqlite ? 'text' : type);
      await (
        await array('text[]')
      ).keeps(t.array(t.text.orNull), ['x', null, 'NULL', '', 'a,"b"\\'], []);
      await (
        await array('text[][]')
      ).keeps(t.array(t.array(t.text.orNull)), [
        ['a', null],
        ['b', 'c'],
      ]);
      await (await array('mood[]')).keeps(t.array(t.enum(['sad', 'ok'])), ['ok', 'sad']);
    });

    test('text and bytes are exact, and never NULL', async () => {
      const db = await engine.open();
      const text = await column(db, 'text');
      await text.keeps(t.text, '', '😀', '\ufeffa', '\ufeff longer than twelve bytes');
      await (engine === postgres ? text.refuses('a\0b') : text.keeps(t.text, 'a\0b'));
      const absent = await text.store(null);
      expect((await failure(() => absent.get(t.text, 'v'))).message).toMatch(/"v".*\.orNull/);
      const blob = await column(db, engine.blob);
      await blob.keeps(t.bytes, new Uint8Array());
      const slice = await blob.store(Buffer.from([1, 2, 3, 4]).subarray(1, 3));
      expect(slice.value(0)).toStrictEqual(new Uint8Array([2, 3]));
    });
  });

  test.each([
    { engine: duckdb, ancient: '0044-03-15 (BC)' },
    { engine: postgres, ancient: '0044-03-15 BC' },
  ])('far dates of $engine.name bind back to equal values', async ({ engine, ancient }) => {
    const db = await engine.open();
    const dates = {
      [ancient]: '-000043-03-15',
      '12000-01-01': '+012000-01-01',
      infinity: 'infinity',
    };
    for (const [written, read] of Object.entries(dates)) {
      const row = await db.row(`select date '${written}', date '${written}' = $1`, [read]);
      expect(row?.toArray()).toEqual([read, true]);
    }
  });

  test('SQLite reads timestamps as other tools store them', async () => {
    const at = await column(await sqlite.open(), 'datetime');
    const forms = [' 03:04:05', 'T03:04:05', 'T03:04:05.000Z', ' 05:04:05+02:00'];
    for (const form of forms) {
      expect((await at.store(`2024-01-02${form}`)).get(t.jsDate, 0)).toEqual(
        new Date(1704164645000),
      );
    }
    expect(String((await at.store('2024-01-02')).get(t.timestamp, 0))).toBe('2024-01-02T00:00:00Z');
    const number = await at.store(1704164645);
    expect(await kindOf(() => number.get(t.timestamp, 0))).toBe('decode');
  });

  test("PostgreSQL's styles, zone and encoding change no value", async () => {
    const url = await createDatabase("encoding 'LATIN1' template template0 locale 'C'");
    const usual = await postgres.open();
    const settings = { DateStyle: 'German', IntervalStyle: 'sql_standard', bytea_output: 'escape' };
    for (const [name, value] of Object.entries({
      ...settings,
      TimeZone: zone,
      extra_float_digits: -3,
    })) {
      await usual.exec(`alter database ${new URL(url).pathname.slice(1)} set ${name} = '${value}'`);
    }
    const query = `select date '2020-03-04', timestamp '2020-03-04 05:06:07.8', $1::timestamptz,
      interval '-1 month +2 days -3 seconds', $2::interval, '\\x00ff'::bytea, 'é' || $3, length($3),
      array[date '2020-03-04'], row(date '2020-03-04', 0.1::float8 + 0.2), $4::date,
      daterange('2020-03-04', '2020-03-05')`;
    const params = [new Date(0), { months: -1, days: 2 }, 'ô', '2020-03-04'];
    const odd = await (await openPool(url)).row(query, params);
    expect(odd?.toArray()).toEqual((await usual.row(query, params))?.toArray());
  });
}
