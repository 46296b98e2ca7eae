import fc from 'fast-check';
import { Interval, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { createDatabase, postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { type Connection, connectTo, value } from './session-support.ts';

const open = async (options?: object) => connectTo(await postgres.url(), options);
const at = Timestamp.from;

/** A type, a literal of it, and its value. */
const VALUES: [string, string, unknown][] = [
  ['bool', 't', true],
  ['int2', '-32768', -32768],
  ['int4', '200', 200],
  ['oid', '4294967295', 4294967295],
  ['int8', '-4294967297', -4294967297],
  ['int8', '9007199254740991', 9007199254740991],
  ['int8', '9007199254740992', 9007199254740992n],
  ['int8', '-9223372036854775808', -9223372036854775808n],
  ['float4', '1.5', 1.5],
  ['float8', '5e-324', 5e-324],
  ['float8', '0.30000000000000004', 0.1 + 0.2],
  ['float8', '-0', -0],
  ['float8', 'NaN', NaN],
  ['float8', '-Infinity', -Infinity],
  ['numeric', '12345678901234567890.123456789', '12345678901234567890.123456789'],
  ['numeric', '-0.000000010', '-0.000000010'],
  ['numeric', '100000000', '100000000'],
  ['numeric', '0.00', '0.00'],
  ['numeric', 'NaN', 'NaN'],
  ['numeric', '-Infinity', '-Infinity'],
  ['text', '\ufeffé"\\,{}() ', '\ufeffé"\\,{}() '],
  ['text', '', ''],
  ['varchar', 'NULL', 'NULL'],
  ['name', 'n', 'n'],
  ['bytea', '\\x005c27ff', new Uint8Array([0, 0x5c, 0x27, 0xff])],
  ['bytea', '', new Uint8Array()],
  ['uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['json', '{"id":9007199254740993}', { id: 9007199254740993n }],
  ['jsonb', '{"a":[1,null]}', { a: [1, null] }],
  ['date', '2020-03-04', '2020-03-04'],
  ['date', '0044-03-15 BC', '-000043-03-15'],
  ['date', '0001-01-01 BC', '0000-01-01'],
  ['date', '4714-11-24 BC', '-004713-11-24'],
  ['date', '12000-01-01', '+012000-01-01'],
  ['date', '5874897-12-31', '+5874897-12-31'],
  ['date', 'infinity', 'infinity'],
  ['date', '-infinity', '-infinity'],
  ['time', '24:00', '24:00:00'],
  ['time', '23:59:59.123456', '23:59:59.123456'],
  ['timestamp', '1969-12-31 23:59:59.999999', at('1969-12-31T23:59:59.999999Z')],
  ['timestamp', '2285-06-04 23:47:34.740991', at('2285-06-04T23:47:34.740991Z')],
  ['timestamp', '294276-12-31 23:59:59.999999', at('+294276-12-31T23:59:59.999999Z')],
  ['timestamptz', '2020-03-04 00:00:00.000123+02', at('2020-03-03T22:00:00.000123Z')],
  ['timestamptz', '0044-03-15 12:00:00.5+00 BC', at('-000043-03-15T12:00:00.5Z')],
  ['timestamptz', '-infinity', at('-infinity')],
  ['interval', 'P-1Y-2M3DT-0.000001S', new Interval(-14, 3, -1n)],
  ['inet', '10.0.0.1', '10.0.0.1'],
  ['inet', '::ffff:1.2.3.4/120', '::ffff:1.2.3.4/120'],
  ['cidr', '10.0.0.1/32', '10.0.0.1/32'],
  ['macaddr', '08-00-2B-01-02-03', '08:00:2b:01:02:03'],
  ['macaddr8', '08002b0102030405', '08:00:2b:01:02:03:04:05'],
  ['int4range', '[1,5]', '[1,6)'],
  ['daterange', '[0044-03-15 BC,2020-03-04]', '["0044-03-15 BC",2020-03-05)'],
  ['daterange', 'empty', 'empty'],
  ['tsrange', '(,2020-03-04 01:02:03.5]', '(,"2020-03-04 01:02:03.5"]'],
  ['tstzrange', '[2020-03-04 02:00+02,infinity)', '["2020-03-04 00:00:00+00",infinity)'],
  ['datemultirange', '{(,2020-03-04),[2021-03-04,)}', '{(,2020-03-04),[2021-03-04,)}'],
  ['tsmultirange', '{}', '{}'],
  ['tstzmultirange', '{(,)}', '{(,)}'],
  ['box', '(1,1),(0,0)', '(1,1),(0,0)'],
  ['tsvector', 'a b', "'a' 'b'"],
  ['varbit', '0101', '0101'],
  ['timetz', '01:02:03+04', '01:02:03+04'],
  ['regclass', 'pg_class', 'pg_class'],
];

async function checkValues(conn: Connection, values = VALUES) {
  for (const [index, [type, literal, expected]] of values.entries()) {
    const x = `'${literal}'::${type}`;
    await conn.exec(`create type pair${index} as (v ${type}, n bool)`);
    const read = await conn.row(
      `select ${x}, array[${x}, null], row(${x}), (${x}, true)::pair${index}`,
    );
    const forms = [expected, [expected, null], { f1: expected }, { v: expected, n: true }];
    expect(read!.toArray(), x).toEqual(forms);
    // A string for the server to parse sends the whole record as text.
    const bound = await conn.row(
      `select $1::${type}::text = ${x}::text, $2::${type}[]::text = array[${x}, null]::text,
        $3::pair${index}::text = (${x}, true)::pair${index}::text,
        ($4::pair${index}).v::text = ${x}::text`,
      [expected, forms[1], forms[3], { v: expected, n: 'yes' }],
    );
    expect(bound!.toArray(), x).toEqual([true, true, true, true]);
  }
}

describe('values', () => {
  test('are exact both ways: alone, in an array, in a row and in a composite type', async () => {
    await checkValues(await open());
  });

  test("depend on none of the database's settings, nor on its encoding", async () => {
    const url = await createDatabase("encoding 'LATIN1' locale 'C' template template0");
    const conn = await connectTo(url);
    await conn.script(`set DateStyle = 'German, DMY'; set IntervalStyle = sql_standard;
      set bytea_output = escape; set extra_float_digits = -3; set TimeZone = 'Pacific/Kiritimati'`);
    const latin = VALUES.filter(([, literal]) => !literal.includes('\ufeff'));
    await checkValues(conn, [...latin, ['text', 'ôÿ', 'ôÿ']]);
    expect(await kindOf(conn.query('select $1::text', ['😀']))).toBe('data');
  });

  test('a decimal agrees with the text of the server, in both binary directions', async () => {
    const conn = await open();
    const decimal = fc.stringMatching(
      /^-?[1-9][0-9]{0,20}0{0,9}(\.[0-9]{1,14})?$|^0\.0{0,12}[0-9]{1,6}$/,
    );
    const property = fc.asyncProperty(decimal, async (digits) => {
      const row = await conn.row('select $1::numeric::text, row($2::text::numeric)', [
        digits,
        digits,
      ]);
      expect(row!.toArray()).toEqual([digits, { f1: digits }]);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('text of any length and script is exact', async () => {
    const conn = await open();
    const edges = [...'a\x7f\x80\u07ff\u0800\ud7ff\ufeff\uffff\u{10000}\u{10ffff}é日'];
    const unit = fc.oneof(
      fc.constantFrom(...edges),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    );
    const texts = fc.sample(fc.string({ unit, maxLength: 30, size: 'max' }), {
      seed: 5,
      numRuns: 3000,
    });
    const sent = [...texts, 'é'.repeat(16_384), '😀'.repeat(8193)].filter(
      (text) => !text.includes('\0'),
    );
    expect(await value(conn, 'select $1::text[]', [sent])).toEqual(sent);
  });

  test('any text survives the literal of an array or a record', async () => {
    const conn = await open();
    await conn.script('create type note as (body text, seen bool, tags text[])');
    const text = fc.string({ unit: fc.constantFrom(...'"\\,{}() \n\taé😀', 'NULL') });
    const property = fc.asyncProperty(text, async (body) => {
      const notes = [[{ body, seen: 'yes', tags: [body, null] }]];
      const row = await conn.row('select $1::note[], array[$2::text::refcursor]', [notes, body]);
      expect(row!.toArray()).toEqual([[[{ ...notes[0]![0], seen: true }]], [body]]);
    });
    await fc.assert(property, { seed: 2, numRuns: 200 });
  });

  test('arrays keep their dimensions, and one that PostgreSQL cannot hold is refused', async () => {
    const conn = await open();
    const cube = [[[1, null]], [[3, 4]]];
    expect(await value(conn, 'select $1::int[]', [cube])).toEqual(cube);
    expect(await value(conn, 'select $1::numeric[]', [[['1.0'], [null]]])).toEqual([
      ['1.0'],
      [null],
    ]);
    expect(await value(conn, 'select $1::uuid[]', [[]])).toEqual([]);
    expect(await value(conn, 'select $1::int[]', ['{1,2}'])).toEqual([1, 2]);
    expect(await value(conn, "select '[0:1]={1,2}'::numeric[]")).toEqual(['1', '2']);
    for (const bad of [[[1], [2, 3]], [[1], null], [1, [2]], [[], []], [[[[[[[1]]]]]]]]) {
      expect(await kindOf(conn.query('select $1::int[]', [bad]))).toBe('bind');
    }
  });

  test('what PostgreSQL cannot hold is refused, and dooms no transaction', async () => {
    const cases: [string, unknown][] = [
      ['text', 'a\0b'],
      ['text[]', ['a\0b']],
      ['int4', '1\0'],
      ['int4', 2147483648],
      ['date', '-004713-11-23'],
      ['date', '+5874898-01-01'],
      ['timestamp', at('+294277-01-01T00:00:00Z')],
      ['time', '00:00:00.0000001'],
      ['record', { a: 1 }],
    ];
    const conn = await open();
    await conn.transaction(async (tx) => {
      for (const [type, bad] of cases) {
        const error = await failure(tx.query(`select $1::${type}` as string, [bad]));
        expect(error, type).toMatchObject({ kind: 'bind', message: expect.stringContaining('$1') });
      }
    });
  });

  test('a value that its column would round is refused', async () => {
    const conn = await open();
    await conn.exec(`create table "A b" (id int primary key, "Sum" numeric(5,2), at timestamp(0),
      free numeric, hundreds numeric(5,-2), list numeric(3,1)[])`);
    await conn.exec('insert into "A b" values (1, $1, $2, $1, $3)', [1.5, new Date(1000), 300]);
    const calls: [string, unknown][] = [
      ['insert into "A b" values (2, $1)', '1.234'],
      ['insert into "A b" values (2, $1)', 1000],
      ['INSERT INTO "A b" AS x (At, id) /* ) */ VALUES (now(), 2), ($1, 3)', new Date(1)],
      ['insert into "A b" (id, hundreds) values (2, $1)', 150],
      ['insert into "A b" (id) values (1) on conflict (id) do update set "Sum" = $1', 0.001],
      ['with u as (update "A b" set id = case when true then 1 end, list = $1) select', [0.25]],
      [
        'merge into "A b" using (select) s on false when not matched then insert values (2, $1)',
        0.001,
      ],
    ];
    for (const [sql, bad] of calls) expect(await kindOf(conn.exec(sql, [bad])), sql).toBe('bind');
    await conn.exec('update "A b" set "Sum" = "Sum" * $1 where "Sum" <> $2', [1.001, 0.001]);
    const rows = await conn.query('select "Sum", free, hundreds from "A b"');
    expect(rows.toArrays()).toEqual([['1.50', '1.5', '300']]);
  });

  test('standard_conforming_strings stays on', async () => {
    const db = await postgres.open({ size: 1 });
    expect(await kindOf(db.exec('set standard_conforming_strings = off'))).toBe('unsupported');
    expect(await db.one(t.text, "select '\\' || $1", ['n'])).toBe('\\n');
  });

  test('a change of client_encoding is an error, not corrupt text', async () => {
    const db = await postgres.open({ size: 1 });
    expect(await kindOf(db.exec("set client_encoding = 'LATIN1'"))).toBe('unsupported');
    expect(await db.one(t.text, 'select chr(233)')).toBe('é');
  });
});
