import { t, type Type } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres } from '../support/engines.ts';
import { failure } from '../support/failure.ts';

type Case = [expression: string, type: Type<unknown, never>, expected: unknown];

describe.each(engines)('a read on $name', (engine) => {
  const json = (text: string) =>
    engine.name === 'sqlite' ? `'${text}'` : `cast('${text}' as json)`;
  const double = (text: string) => `cast(${text} as double precision)`;

  test('succeeds wherever the value fits the type', async () => {
    const db = await engine.open();
    const cases: Case[] = [
      ['cast(127 as bigint)', t.int8, 127],
      ['cast(1 as smallint)', t.uint128, 1n],
      ['1', t.bool, true],
      ['0', t.bool, false],
      ['1 < 2', t.bool, true],
      ['cast(12 as decimal(10,2))', t.int, 12],
      [double('3'), t.int, 3],
      ['cast(0.1 as decimal(10,2))', t.float64, 0.1],
      ['7', t.float64, 7],
      ['7', t.decimal, '7'],
      ["cast('1.50' as text)", t.decimal, '1.50'],
      [double('0.1'), t.float32, Math.fround(0.1)],
      [json('[1]'), t.text, '[1]'],
      ["'b'", t.enum(['a', 'b']), 'b'],
      ['null', t.timestamp.orNull, null],
      [json('{"a":1,"a":12345678901234567890}'), t.json, { a: 12345678901234567890n }],
      [json('[12345678901234567890.10, 1]'), t.array(t.decimal), ['12345678901234567890.10', '1']],
      [
        json('[{"unit_price":1.50,"weight":0.5,"more":{"n":2.0}}]'),
        t.array(
          t.record({ unitPrice: t.decimal, weight: t.float64, more: t.json, n: t.int.default(0) }),
        ),
        [{ unitPrice: '1.50', weight: 0.5, more: { n: 2 }, n: 0 }],
      ],
      [json('{"a":1}'), t.map(t.text, t.int), new Map([['a', 1]])],
    ];
    for (const [expression, type, expected] of cases) {
      expect(await db.one(type, `select ${expression}`), expression).toEqual(expected);
    }
  });

  test('otherwise names the column and what would do', async () => {
    const db = await engine.open();
    const cases: Case[] = [
      ['128', t.int8, 'read it as t.int'],
      ['-1', t.uint64, 'read it as t.int'],
      ['2', t.bool, 'read it as t.int'],
      ['1', t.text, 'read it as t.int'],
      ['1', t.timestamp, 'read it as t.int'],
      ['1', t.array(t.int), 'read it as t.int'],
      ['9007199254740993', t.float64, 'read it as t.int64'],
      [double('1.5'), t.int, 'read it as t.float64'],
      [double('1e300'), t.float32, 'read it as t.float64'],
      ["'1'", t.int, 'read it as t.text'],
      ["'a'", t.bytes, 'read it as t.text'],
      ["'a'", t.json, 'read it as t.text'],
      ["'a'", t.uuid, 'read it as t.text'],
      ["'c'", t.enum(['a', 'b']), 'read it as t.text'],
      ["'2020-01-01 10:00:00'", t.date, 'read it as t.text'],
      [json('[1e999]'), t.json, 'too large'],
      [json('[null]'), t.array(t.int), 't.int.orNull'],
      [json('{"a":1}'), t.record({ b: t.int }), 'no field "b"'],
      [json('[0.5]'), t.array(t.record({ b: t.decimal })), 'an element'],
      ['null', t.json, 't.json.orNull'],
    ];
    for (const [expression, type, advice] of cases) {
      const sql = `select ${expression} as v`;
      const error = await failure(db.one(type, sql));
      expect(error, expression).toMatchObject({ kind: 'decode', column: 'v', sql });
      expect(error.message, expression).toContain(advice);
    }
  });

  test('gives values that are the caller’s to change', async () => {
    const db = await engine.open();
    const row = (await db.row('select $1, $2', [new Uint8Array([1]), [1]]))!;
    row.get(t.bytes, 0)[0] = (row.value(0) as Uint8Array)[0] = row.get(t.array(t.int), 1)[0] = 9;
    expect([row.value(0), row.get(t.array(t.int), 1)]).toEqual([new Uint8Array([1]), [1]]);
  });

  test('takes __proto__ in JSON as an ordinary key', async () => {
    const db = await engine.open();
    for (const number of ['1', '12345678901234567890']) {
      const value = await db.one(t.json, `select ${json(`{"__proto__":{"a":${number}}}`)}`);
      expect(Object.keys(value!)).toEqual(['__proto__']);
      expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    }
  });
});

test.each([duckdb, postgres])(
  '$name reads row(…) by position, and uuid and enum as text',
  async (engine) => {
    const db = await engine.open();
    await db.exec("create type mood as enum ('ok')");
    const id = '00112233-4455-6677-8899-aabbccddeeff';
    const shape = { r: t.record({ n: t.int, tags: t.array(t.text) }), id: t.text, m: t.text };
    const query = `select row(1, array['a']) as r, '${id}'::uuid as id, 'ok'::mood as m`;
    expect(await db.one(shape, query)).toEqual({ r: { n: 1, tags: ['a'] }, id, m: 'ok' });
  },
);
