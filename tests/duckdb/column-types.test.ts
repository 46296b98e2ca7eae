import assert from 'node:assert';
import { Interval, sql, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { failure, kindOf } from '../support/failure.ts';
import { collect, openDuckdb } from './database.ts';

// The least value, the greatest and NULL of each type that the engine tests itself with.
const ALL_TYPES = `
  create table every as
  select row_number() over () as id, *, ["int"::variant, "varchar"::variant] as variants,
    "struct"::variant as variant, to_json("struct") as json
  from test_all_types()`;

async function openEvery() {
  const db = await openDuckdb();
  await db.exec(ALL_TYPES);
  const { columns } = await db.query('from every');
  return { db, columns: columns.map(({ name }) => name) };
}

describe('every column type of duckdb', () => {
  test('is among those tested here', async () => {
    const { db } = await openEvery();
    const listed = await db.all(t.text, 'select distinct logical_type from duckdb_types()');
    const tested = (await db.query('from every')).columns.map(({ type }) =>
      type.endsWith('[]') ? 'LIST' : type.endsWith(']') ? 'ARRAY' : type.replace(/\(.*/s, ''),
    );
    expect(listed.filter((type) => !tested.includes(type)).sort()).toEqual(['NULL', 'TYPE']);
    expect((await db.row('select null, [null]'))?.toArray()).toEqual([null, [null]]);
    const opaque = await failure(db.query('select get_type(1) as kind'));
    expect(opaque).toMatchObject({ kind: 'decode', column: 'kind' });
    expect(await db.one(t.text, 'select get_type(1)::varchar')).toBe('INTEGER');
  });

  test('reads the same through query and stream, across chunks', async () => {
    const { db } = await openEvery();
    const three = (await db.query('from every order by id')).toArrays();
    const many = 'select e.* from range(2100) r(i) join every e on id = i % 3 + 1 order by i';
    const streamed = (await collect(db.stream(many))).map((row) => row.toArray());
    for (const rows of [(await db.query(many)).toArrays(), streamed]) {
      expect(rows).toHaveLength(2100);
      for (const first of [0, 63, 2046, 2097]) expect(rows.slice(first, first + 3)).toEqual(three);
    }
    expect(three[2].slice(1).filter((value) => value !== null)).toEqual([[null, null]]);
  });

  test('has the value that the engine prints', async () => {
    const { db } = await openEvery();
    const printedAlike = `bool tinyint smallint int bigint hugeint uhugeint utinyint usmallint uint
      ubigint bignum time time_ns time_tz dec_4_1 dec_9_4 dec_18_6 dec38_10 uuid varchar bit
      small_enum medium_enum large_enum union geometry`.split(/\s+/);
    for (const name of printedAlike.map((name) => sql.name(name))) {
      for (const row of await db.query(
        sql`select ${name}, ${name}::text from every where id < 3`,
      )) {
        expect(String(row.value(0))).toBe(row.value(1));
      }
    }
    expect((await db.row('from every where id = 2'))?.toObject()).toMatchObject({
      date: '+5881580-07-10',
      timestamp: Timestamp.from('+294247-01-10 04:00:54.775806'),
      timestamp_s: Timestamp.from('+294247-01-10 04:00:54'),
      timestamp_ms: Timestamp.from('+294247-01-10 04:00:54.775'),
      timestamp_ns: Timestamp.from('2262-04-11 23:47:16.854775806'),
      interval: new Interval(999, 999, 999_999_999n),
      double: Number.MAX_VALUE,
      blob: new Uint8Array([0, 0, 0, 97]),
      date_array: ['1970-01-01', 'infinity', '-infinity', null, '2022-05-12'],
      map: new Map(Object.entries({ key1: '🦆🦆🦆🦆🦆🦆', key2: 'goose' })),
      fixed_nested_int_array: [
        [4, 5, 6],
        [null, 2, 3],
        [4, 5, 6],
      ],
      variant: { a: 42, b: '🦆🦆🦆🦆🦆🦆' },
      variants: [2147483647, 'goo\0se'],
    });
  });

  test('reads the same from inside a variant', async () => {
    const { db, columns } = await openEvery();
    const kept = columns.filter((name) => !['map', 'json'].includes(name)).map((n) => sql.name(n));
    const variants = kept.map((name) => sql`${name}::variant`);
    const read = async (list: typeof kept) =>
      (await db.query(sql`select ${sql.join(list, ', ')} from every order by id`)).toArrays();
    expect(await read(variants)).toEqual(await read(kept));
  });

  test('is bound and appended as it was read', async () => {
    const { db, columns } = await openEvery();
    const expected = (await db.query('from every order by id')).toArrays();
    const copied = async () => (await db.query('delete from copy returning *')).toArrays();
    await db.exec('create table copy as from every limit 0');
    for (const row of expected) await db.exec(sql`insert into copy values (${sql.list(row)})`);
    expect(await copied()).toEqual(expected);
    await db.load('copy', expected);
    expect(await copied()).toEqual(expected);
    await db.load('copy', db.stream('from every order by id'));
    expect(await copied()).toEqual(expected);

    // Alone, a column is not drawn onto the slower path by one that needs it.
    for (const [index, name] of columns.entries()) {
      await db.exec(
        sql`create or replace table copy as select ${sql.name(name)} from every limit 0`,
      );
      const column = expected.map((row) => [row[index]]);
      await db.load('copy', column);
      expect(await copied(), name).toEqual(column);
    }
  });
});

describe('a duckdb value', () => {
  test('of text is exact at every length, beside any other', async () => {
    const db = await openDuckdb();
    const texts = [0, 1, 3, 4, 11, 12, 13, 1024, 1025, 40_000].flatMap((length) =>
      ['a', 'é', '\0', '\uFEFF', '🦆'].flatMap((char) => [char.repeat(length), null]),
    );
    const rows = texts.map((text) => [text, text === null ? null : new TextEncoder().encode(text)]);
    await db.exec('create table t (a text, b blob)');
    await db.load('t', rows);
    assert.deepStrictEqual((await db.query('from t')).toArrays(), rows);
    expect(await db.one(t.int, 'select count(*) from t where encode(a) = b')).toBe(50);
    expect(await db.one(t.int, "select count(*) from t where a = repeat('é', 13)")).toBe(1);
  });

  test('of geometry reads as the text that the engine prints', async () => {
    const db = await openDuckdb();
    const shapes = [
      'POINT EMPTY',
      'MULTIPOINT (1 2, EMPTY)',
      'POLYGON ((0 0, 1e20 1e-7, 0.00001 -0.0, 123456789012345678 1e15, 0 0))',
      'GEOMETRYCOLLECTION M (POINT M (1 2 3), LINESTRING M EMPTY)',
      'MULTILINESTRING ZM ((1 2 3 4, 5 6 7 8))',
    ];
    const rows = await db.query('select s::geometry, s::geometry::text from unnest($1) u(s)', [
      shapes,
    ]);
    expect(rows.count).toBe(shapes.length);
    for (const row of rows) expect(row.value(0)).toBe(row.value(1));
  });

  test('goes to the member of a union that holds it', async () => {
    const db = await openDuckdb();
    await db.exec('create table t (u union(small tinyint, big bigint, s text, r struct(a int)))');
    for (const value of [1, 1000, '1', { a: 1 }])
      await db.exec('insert into t values ($1)', [value]);
    expect(await db.all(t.text, 'select union_tag(u) from t')).toEqual(['small', 'big', 's', 'r']);
    expect(await kindOf(db.exec('insert into t values ($1)', [1.5]))).toBe('bind');
  });

  test.each([
    [1, 'INTEGER'],
    [2 ** 40, 'BIGINT'],
    [2n ** 100n, 'HUGEINT'],
    [-(2n ** 200n), 'BIGNUM'],
    [0.1, 'DOUBLE'],
    [Timestamp.from('2020-01-01 00:00:00.000000001'), 'TIMESTAMP_NS'],
    [[[], [1, null]], 'INTEGER[][]'],
    [new Map([['a', true]]), 'MAP(VARCHAR, BOOLEAN)'],
    [{ a: [1, 'x'] }, 'JSON'],
  ])('%o takes the type %s where the engine expects none', async (value, type) => {
    const db = await openDuckdb();
    const rows = await db.query('select $1', [value]);
    expect([rows.columns[0].type, rows.next()?.value(0)]).toEqual([type, value]);
  });

  test('that is an empty array suits a list of any type', async () => {
    const db = await openDuckdb();
    expect(await db.all(t.int, 'from range(3) r(i) where i = any($1)', [[]])).toEqual([]);
  });

  test.each([
    ['int[2]', [1], 'bind'],
    ['timestamp_ns', new Date('2300-01-01'), 'bind'],
    ['timestamp_s', new Date(1), 'bind'],
    ['timetz', '12:00:00.0000001+02', 'bind'],
    ['json[]', ['{bad'], 'data'],
    ["enum('a')[]", ['b'], 'data'],
    ['struct(d date)', { d: 'someday' }, 'data'],
    ['bit', '012', 'data'],
  ])(
    'that %s cannot hold is refused, and in a load fails its row alone',
    async (type, value, kind) => {
      const db = await openDuckdb();
      await db.exec(`create table t (v ${type})`);
      expect(await kindOf(db.exec('insert into t values ($1)', [value]))).toBe(kind);
      const appender = await db.appender('t');
      expect(await failure(appender.appendRow([value]))).toMatchObject({
        kind: 'bind',
        column: 'v',
      });
      await appender.appendRow([null]);
      expect(await appender.close()).toBe(1);
    },
  );
});
