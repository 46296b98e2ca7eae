import { Interval, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { column } from './column.ts';

const ID = '00112233-4455-6677-8899-aabbccddeeff';

describe.each(engines)('a write on $name', (engine) => {
  test('refuses what no column could hold', async () => {
    const db = await engine.open();
    class Money {
      toJSON = () => '12.50';
    }
    const text = await column(db, 'text');
    await text.refuses(
      '\ud800',
      new Date(NaN),
      Symbol('a'),
      new Set([1]),
      Promise.resolve(1),
      new Money(),
    );
    await (await column(db, 'json')).refuses([undefined], { a: NaN }, { a: new Set() }, ['\ud800']);
    await (await column(db, 'bigint')).refuses(2n ** 63n, -(2n ** 63n) - 1n);
  });

  test('checks a marked value against its type, whatever the column', async () => {
    const text = await column(await engine.open(), 'text');
    await text.refuses(
      t.int8.of(128),
      t.uint64.of(-1),
      t.int.of(1.5),
      t.int64.of(2 ** 53),
      t.float32.of(1e39),
      t.enum(['a']).of('b' as never),
      t.uuid.of(new Uint8Array(15)),
      t.timestamp.of(0 as never),
      t.array(t.int16).of([1, 40_000]),
      t.record({ a: t.int }).of({ a: 1, b: 2 } as never),
      t.json.of({ a: Infinity }),
    );
  });

  test('takes the other forms of a value', async () => {
    const db = await engine.open();
    const uuid = await column(db, 'uuid');
    for (const form of [ID.toUpperCase(), Buffer.from(ID.replaceAll('-', ''), 'hex')]) {
      expect((await uuid.store(form)).get(t.uuid, 0)).toBe(ID);
    }
    const at = await column(db, 'timestamp');
    expect((await at.store(t.timestamp.of(1n))).get(t.int64, 0)).toBe(1n);
    const span = await column(db, 'interval');
    for (const form of ['P1M2D', t.interval.of({ months: 1, days: 2 })]) {
      expect((await span.store(form)).get(t.interval, 0)).toEqual(new Interval(1, 2));
    }
    const integer = await column(db, 'integer');
    for (const form of ['1', 1n, true]) expect((await integer.store(form)).value(0)).toBe(1);
    expect((await (await column(db, 'boolean')).store(1)).get(t.bool, 0)).toBe(true);
    const real = await column(db, 'real');
    for (const number of [0.1, 2 ** 24 + 1]) {
      expect((await real.store(number)).get(t.float32, 0)).toBe(Math.fround(number));
    }
    const json = await column(db, 'json');
    const stored = await json.store({ at: new Date(0), gone: undefined });
    expect(stored.get(t.json, 0)).toEqual({ at: '1970-01-01T00:00:00.000Z' });
  });

  test('keeps a value at a marker of no known type', async () => {
    const db = await engine.open();
    const at = Timestamp.from('2020-01-01 00:00:00.000123');
    for (const value of [1, 2 ** 40, 2n ** 60n, 1.5, 'a', '', null, new Uint8Array([1])]) {
      expect((await db.row('select $1', [value]))?.value(0)).toEqual(value);
    }
    const cases = [
      [t.bool, true],
      [t.timestamp, at],
      [t.interval, new Interval(1, 2, 3)],
      [t.json, { a: [1, 'b'] }],
      [t.array(t.int.orNull), [1, null, 2 ** 40]],
      [t.array(t.array(t.text)), [['a'], ['b']]],
      [t.array(t.text), []],
    ] as const;
    for (const [type, value] of cases)
      expect(await db.one(type, 'select $1', [value])).toEqual(value);
    const marked = [
      [t.decimal, '12345678901234567890.120'],
      [t.uuid, ID],
      [t.date, '2024-02-29'],
      [t.time, '01:02:03.5'],
      [t.json, 'a'],
      [t.uint32, 2 ** 32 - 1],
      [t.inet, '10.0.0.1'],
      [t.enum(['a']), 'a'],
      [t.record({ a: t.int64, b: t.array(t.date) }), { a: 1n, b: ['2024-02-29'] }],
      [t.map(t.text, t.int), new Map([['a', 1]])],
    ] as const;
    for (const [type, value] of marked) {
      expect(await db.one(type, 'select $1', [type.of(value as never)])).toEqual(value);
    }
  });

  test('compares a parameter without rounding it', async () => {
    const db = await engine.open();
    const integer = await column(db, 'integer');
    await integer.store(2);
    const outcome = await integer.holds('v = $1', 1.5).catch((error) => error.kind);
    expect([false, 'bind']).toContain(outcome);
    const big = await column(db, 'bigint');
    await big.store(2n ** 53n);
    expect(await big.holds('v = $1', 2n ** 53n + 1n)).toBe(false);
  });

  test('is not affected by changes made after the call', async () => {
    const db = await engine.open({ size: 1 });
    const [bytes, date, list] = [Buffer.from([1]), new Date(0), [1]];
    const held = await db.acquire();
    const shape = { a: t.bytes, b: t.jsDate, c: t.array(t.int) };
    const pending = db.one(shape, 'select $1 as a, $2 as b, $3 as c', [bytes, date, list]);
    bytes[0] = list[0] = date.setTime(2);
    await held.release();
    expect(await pending).toEqual({ a: new Uint8Array([1]), b: new Date(0), c: [1] });
  });

  test('names the marker and never the value', async () => {
    const db = await engine.open();
    const error = await failure(db.query('select :a', { a: t.enum(['a']).of('secret' as never) }));
    expect(error.message).toMatch(':a');
    expect(error.stack + JSON.stringify(error)).not.toMatch('secret');
  });

  test('keeps 50 MB', async () => {
    const db = await engine.open();
    const text = 'é'.repeat(25e6);
    const bytes = Buffer.alloc(5e6, 'ab\0');
    const row = await db.row(`select cast($1 as text), cast($2 as ${engine.blob})`, [text, bytes]);
    expect(row?.get(t.text, 0) === text).toBe(true);
    expect(bytes.equals(row!.get(t.bytes, 1))).toBe(true);
  });
});

describe.each([duckdb, postgres])('a typed column of $name', (engine) => {
  const nanos = Timestamp.from('2020-01-01 00:00:00.0000001');

  const inexact: [string, unknown[]][] = [
    ['smallint', [32_768, -32_769, 0.5, '1.5', NaN, Infinity, new Date(0), [1]]],
    ['bigint', [2 ** 53 + 2, 1e19]],
    ['double precision', [2n ** 53n + 1n]],
    ['decimal(5,2)', ['1.005', 0.1 + 0.2, 1000]],
    ['real', [1e39, 1e-50]],
    ['boolean', [2]],
    ['date', [new Date(1), '2020-01-01 10:00', 20200101]],
    ['time', ['01:02:03.0000001', '01:02:03+02', 5]],
    ['timestamp', [0, nanos, String(nanos), '2020-1-2 03:04+02', '2020-01-02 03:04:05 CET']],
    ['timestamptz', [0, nanos, String(nanos), '2020-01-01 00:00:00.0000001']],
    ['interval', [5, { hours: 1 }, 'PT0.0000001S']],
    ['uuid', [new Uint8Array(15), 5]],
    ['integer[]', [[1.5], [2 ** 31], 1, [undefined]]],
  ];

  test('refuses what it would change', async () => {
    const db = await engine.open();
    for (const [type, values] of inexact) await (await column(db, type)).refuses(...values);
  });

  test('a bigint at a timestamp is microseconds, and other text is for the engine', async () => {
    const db = await engine.open();
    await (await column(db, 'timestamp')).keeps(t.int64, 1577836800000123n, -1n);
    const utc = await (await column(db, 'timestamp')).store('1970-1-1 00:00:01 UTC');
    expect(utc.get(t.jsDate, 0)).toEqual(new Date(1000));
    const span = await (await column(db, 'interval')).store('1 year 2 days');
    expect(span.value(0)).toEqual(new Interval(12, 2));
    expect((await failure((await column(db, 'date')).store('no date'))).kind).toBe('data');
  });
});

test('SQLite refuses marked text that no other engine would parse', async () => {
  const text = await column(await sqlite.open(), 'text');
  await text.refuses(
    t.date.of('2023-02-29'),
    t.time.of('noon'),
    t.uuid.of('a'),
    t.decimal.of('1,5'),
  );
  await text.refuses(t.timestamp.of('now'), t.interval.of('soon'));
});
