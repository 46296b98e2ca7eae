import { open, t } from 'rowkit';
import { copy } from 'rowkit/copy';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { ask, database, leftBehind } from './databases.ts';

/** The types of the columns of table `t`, on PostgreSQL or DuckDB. */
async function typesOf(url: string) {
  const text = url.startsWith('duckdb')
    ? "select lower(data_type) from duckdb_columns() where table_name = 't' order by column_index"
    : "select format_type(atttypid, atttypmod) from pg_attribute where attrelid = 't'::regclass and attnum > 0 order by attnum";
  return (await ask(url, text)).flat();
}

describe('a value of SQLite that does not fit its declared type', () => {
  // The declaration, two values, the type on PostgreSQL, and the values there.
  const CASES = [
    ['real', '0.15', '9e999', 'double precision', '0.15', 'Infinity'],
    ['integer', '1', '9007199254740993', 'bigint', '1', '9007199254740993'],
    ['integer', '1', '1.5', 'double precision', '1', '1.5'],
    ['int', '9007199254740993', '0.5', 'numeric', '9007199254740993', '0.5'],
    ['int unsigned', '1', "'n/a'", 'text', '1', 'n/a'],
    ['nvarchar(2)', "'ab'", "'abc '", 'text', 'ab', 'abc '],
    ['numeric(10,2)', '1.98', '3', 'numeric(10,2)', '1.98', '3.00'],
    ['numeric(10,2)', '1.98', '0.1 + 0.2', 'numeric', '1.98', '0.30000000000000004'],
    ['boolean', '1', "'f'", 'boolean', 't', 'f'],
    ['boolean', '1', '2', 'bigint', '1', '2'],
    [
      'datetime',
      "'2020-01-01'",
      "'2020-01-01T03:00:00.5+02:00'",
      'timestamp without time zone',
      '2020-01-01 00:00:00',
      '2020-01-01 01:00:00.5',
    ],
    ['datetime', '1627303906122', '0', 'bigint', '1627303906122', '0'],
    [
      'datetime',
      "'2020-01-01'",
      "'0000-00-00 00:00:00'",
      'text',
      '2020-01-01',
      '0000-00-00 00:00:00',
    ],
    [
      'timestamp',
      "'2020-01-01 00:00:00.1234567'",
      'null',
      'text',
      '2020-01-01 00:00:00.1234567',
      null,
    ],
    [
      'date',
      "'2020-01-01'",
      "'2020-01-01 10:00'",
      'timestamp without time zone',
      '2020-01-01 00:00:00',
      '2020-01-01 10:00:00',
    ],
    ['date', "'now'", "'2021-02-30'", 'text', 'now', '2021-02-30'],
    ['time', "'10:00'", "'23:59:59.500'", 'time without time zone', '10:00:00', '23:59:59.5'],
    ['json', `'{"b": 1.10, "a": 1}'`, '5', 'json', '{"b": 1.10, "a": 1}', '5'],
    ['json', "'{}'", "''", 'text', '{}', ''],
    ['', 'null', 'null', 'text', null, null],
    ['', '1', "'007'", 'text', '1', '007'],
    ['byte[]', "x'00'", "x''", 'bytea', '\\x00', '\\x'],
    ['blob', "'a'", "'b'", 'text', 'a', 'b'],
  ];
  const column = (at: number) => CASES.map((each) => each[at]);
  const script = `create table t (${column(0).map((type, index) => `c${index} ${type}`)});
    insert into t values (${column(1)}), (${column(2)})`;

  test('goes to a type that holds it', async () => {
    const [source, target] = [await database(sqlite, script), await postgres.url()];
    const result = await copy(source, target);
    expect(await typesOf(target)).toEqual(column(3));
    expect(await ask(target, 'select * from t')).toEqual([column(4), column(5)]);
    expect(leftBehind(result)).toContain('type: t.c4');
    expect(leftBehind(result)).not.toContain('type: t.c0');
    await copy(source, await duckdb.url());
  });

  test('stays as it is on SQLite, and a whole real stays a real', async () => {
    const source = await database(
      sqlite,
      `${script}; insert into t (c19) values (1.0), (1), (-0.0)`,
    );
    const target = await sqlite.url();
    await copy(source, target);
    const all = `select ${CASES.map((_, index) => `quote(c${index})`)} from t`;
    expect(await ask(target, all)).toEqual(await ask(source, all));
  });

  test.each([duckdb, postgres])('is found late in a table too, for $name', async (engine) => {
    const source = await database(
      sqlite,
      `create table t (n integer, late); insert into t select i, null from ${sqlite.series(5000)};
       insert into t values ('n/a', 1)`,
    );
    const target = await engine.url();
    await copy(source, target);
    expect(await typesOf(target)).toEqual([engine === duckdb ? 'varchar' : 'text', 'bigint']);
    expect(await ask(target, 'select count(*), max(n) from t')).toEqual([['5001', 'n/a']]);
  });

  test.each([
    ["x'ff00'", 'ff00'],
    ["'a' || char(0)", '6100'],
    ["cast(x'61ff' as text)", '61ff'],
  ])('is else an error that names the option which settles it: %s', async (value, hex) => {
    const source = await database(
      sqlite,
      `create table t (v text); insert into t values ('a'), (${value})`,
    );
    const target = await postgres.url();
    const error = await failure(copy(source, target));
    expect(error).toMatchObject({ kind: 'data', table: 't', column: 'v' });
    expect(error.message).toContain("types: { 't.v': 'bytea' }");
    await copy(source, target, { types: { 't.v': 'bytea' } });
    expect(await ask(target, 'select * from t')).toEqual([['\\x61'], [`\\x${hex}`]]);
  });
});

describe.each(engines)('a type that the user gives on $name', (engine) => {
  const script = `create table t (v text); insert into t values ('0.15'), ('12345678901234567.5')`;

  test('is used, and may change no value', async () => {
    const [source, target] = [await database(sqlite, script), await engine.url()];
    const given = (type: string) => copy(source, target, { types: { 't.v': type }, verify: false });
    for (const type of [
      'real',
      'integer',
      'decimal(30,1)',
      ...(engine === sqlite ? ['numeric'] : []),
    ]) {
      expect(await failure(given(type))).toMatchObject({ kind: 'data', table: 't', column: 'v' });
    }
    await given(engine === sqlite ? 'decimal_text(30,2)' : 'numeric(30,2)');
    expect(await ask(target, 'select cast(v as text) from t limit 1')).toEqual([['0.15']]);
  });
});

describe("PostgreSQL's types", () => {
  const script = `
    create type mood as enum ('it''s', 'b'); create type pair as (a int, b text); create domain year as int check (value > 0);
    create table t (m mood default 'b', ms mood[], y year, p pair, ps pair[], n numeric, nan numeric(4,1), f float4, z float8,
      grid int[], odd int[], tags text[] default '{a}', j jsonb, js json[], c char(3), i interval default '1 day 1 second', ip inet,
      r int4range, d date, at timestamptz, tz timetz, b bytea[], big numeric(50,2));
    insert into t values ('it''s', '{b}', 2000, (1, null), array[(1, 'a b')::pair], 1.50, 'NaN', 0.1, '-0',
      '{{1,2},{3,null}}', '[0:1]={1,2}', '{"a,b",NULL}', '{"a": 1.000000000000000000001}', array['{"a": [1]}'::json], 'a', '-1 month 1 day 0.000001 second', '10.0.0.1',
      '[1,3)', '0044-03-15 BC', 'infinity', '10:00+02', array['\\x00ff'::bytea], 1e47);
    insert into t (n, z) values (1e-20, 'NaN')`;

  test('stay what they are on PostgreSQL', async () => {
    const [source, target] = [await database(postgres, script), await postgres.url()];
    expect(leftBehind(await copy(source, target))).toEqual([
      'domain: year',
      'type: t.p',
      'type: t.ps',
    ]);
    expect(await ask(target, 'select * from t')).toEqual(await ask(source, 'select * from t'));
    const [before, after] = [await typesOf(source), await typesOf(target)];
    expect(after).toEqual(before.toSpliced(2, 3, 'integer', 'text', 'text[]'));
  });

  test.each([sqlite, duckdb])(
    'come back from $name into the same tables unchanged',
    async (engine) => {
      const [source, between] = [await database(postgres, script), await engine.url()];
      await copy(source, between);
      const target = await database(postgres, `${script}; delete from t`);
      await copy(between, target);
      const all =
        'select m, ms, y, p, ps, trim_scale(n), nan, f, z, grid, odd, tags, j, js::jsonb[], c, i, ip, r, d, at, tz, b, big from t';
      expect(await ask(target, all)).toEqual(await ask(source, all));
    },
  );

  test('are read on SQLite as rowkit stores them', async () => {
    const target = await sqlite.url();
    await copy(await database(postgres, script), target);
    await using db = await open(target);
    const Row = {
      n: t.decimal,
      grid: t.array(t.array(t.int.orNull)),
      b: t.array(t.bytes),
      d: t.date,
    };
    expect(await db.one(Row, 'select * from t limit 1')).toEqual({
      n: '1.50',
      grid: [
        [1, 2],
        [3, null],
      ],
      b: [Uint8Array.of(0, 255)],
      d: '-000043-03-15',
    });
  });
});

describe("DuckDB's types", () => {
  const script = `
    create table t (u ubigint, small ubigint, h hugeint, b utinyint, ns timestamp_ns, us timestamp_ns, e enum('x', 'y'),
      s struct(a integer, "b, c" json[], d decimal(4,1)), m map(text, blob), ragged int[][], fixed int[2], bits bit, n bignum, un union(i int, s text));
    insert into t values (18446744073709551615, 1, -170141183460469231731687303715884105727, 255, '2020-01-01 00:00:00.123456789', '2020-01-01', 'y',
      {a: 1, "b, c": ['{"k":1}'], d: 1.5}, map {'k': '\\x00'}, [[1], [2, 3]], [1, 2], '101', 7, union_value(s := '1'))`;
  const all = 'select cast(columns(* exclude un) as text) from t';

  test('go to PostgreSQL without loss', async () => {
    const target = await postgres.url();
    await copy(await database(duckdb, script), target);
    expect(await ask(target, 'select * from t')).toEqual([
      [
        '18446744073709551615',
        '1',
        '-170141183460469231731687303715884105727',
        '255',
        '2020-01-01T00:00:00.123456789Z',
        '2020-01-01 00:00:00',
        'y',
        '{"a":1,"b, c":[{"k":1}],"d":"1.5"}',
        '[["k","00"]]',
        '[[1],[2,3]]',
        '{1,2}',
        '101',
        '7',
        '{"s":"1"}',
      ],
    ]);
  });

  test.each(engines)('come back from $name into the same table unchanged', async (engine) => {
    const [source, between] = [await database(duckdb, script), await engine.url()];
    await copy(source, between);
    const target = await database(
      duckdb,
      `${script}; delete from t; alter table t alter un type json`,
    );
    await copy(between, target);
    expect(await ask(target, all)).toEqual(await ask(source, all));
  });
});

test.each([sqlite, postgres])(
  "a pool's own way of reading $name changes nothing",
  async (engine) => {
    const url = await database(
      engine,
      "create table t (at timestamp); insert into t values ('2020-01-01 00:00:00.000001')",
    );
    const target = await sqlite.url();
    await copy(await openPool(url, { read: { timestamp: t.jsDate } }), target);
    expect(await ask(target, 'select * from t')).toEqual([['2020-01-01 00:00:00.000001']]);
  },
);
