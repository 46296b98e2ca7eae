// The same queries run through rowkit and through Kysely's own dialects, which are the oracle.
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { Kysely, PostgresDialect, sql, SqliteDialect } from 'kysely';
import { jsonArrayFrom } from 'kysely/helpers/postgres';
import pg from 'pg';
import { t } from 'rowkit';
import { rowkitDialect } from 'rowkit/kysely';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';

type Db = Kysely<Record<string, Record<string, unknown>>>;
type Columns = Record<string, unknown[]>;

const sample = <T>(values: fc.Arbitrary<T>) => fc.sample(values, { seed: 14, numRuns: 25 });
const DATES = [
  new Date(2024, 1, 29),
  ...sample(fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })),
];
const TEXTS = ['', 'NULL', ' a "b" \\ {c}, ', "é😀'", '007'];
const JSONS = ['{"a": [1, 9007199254740993, null], "__proto__": 1}', '"text"', '1e2', 'null'];

const POSTGRES: Columns = {
  boolean: [true, false, 't'],
  smallint: [0, -32768, '7'],
  integer: sample(fc.integer()),
  bigint: [1, '9007199254740993', ...sample(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n))],
  real: [0.1, NaN, -Infinity, -0, ...sample(fc.float())],
  'double precision': [0.1 + 0.2, Infinity, ...sample(fc.double())],
  numeric: ['12345678901234567890.123456789', 1.5, 'NaN', '1.50'],
  'numeric(10,2)': [0.1 + 0.2, '1.239', 7],
  money: ['12.34'],
  text: [...TEXTS, 42, true, { a: 1 }, DATES[0]],
  'varchar(20)': TEXTS,
  'char(3)': ['a'],
  bytea: [Buffer.from([0, 255]), new Uint8Array(0)],
  uuid: ['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'],
  json: [...JSONS, { at: DATES[0] }],
  jsonb: [...JSONS, { b: 1, a: { c: 'é' } }],
  date: [...DATES, '2024-03-10', '0044-03-15 BC', '0099-01-01', 'infinity'],
  timestamp: [...DATES, '2024-03-10 02:30:00.123456', '2024-01-01T10:00+02', '-infinity'],
  'timestamp(0)': DATES,
  timestamptz: [...DATES, '2024-01-01 10:00:00.999999+05:45', '1969-12-31 23:59:59.9995Z'],
  time: ['23:59:59.12', '00:00', '24:00'],
  timetz: ['10:00+02'],
  interval: ['1 year 2 mons 3 days 04:05:06.007008', '-1 day +100 hours', '-13 mons -0.5 s', '0'],
  inet: ['10.0.0.1', '::1/64'],
  cidr: ['10.0.0.0/8'],
  macaddr: ['08:00:2b:01:02:03'],
  point: ['(1.5,-2)'],
  circle: ['<(1,2),3>'],
  'bit(3)': ['101'],
  xml: ['<a/>'],
  tsvector: ['a fat cat'],
  int4range: ['[1,5)', 'empty'],
  daterange: ['[2024-01-01,2024-02-01)'],
  tsrange: ['[2024-01-01 10:00,)'],
  tstzrange: ['[2024-01-01 10:00+02,2024-01-02)'],
  mood: ['sad'],
  'mood[]': [['sad', null, 'so so'], []],
  'box[]': ['{(3,4),(1,2);NULL;(1,1),(0,0)}'],
  'name[]': [TEXTS],
  'boolean[]': [[true, null]],
  'integer[]': [[1, null], [[1], [2]], []],
  'bigint[]': [[1, 2n ** 62n]],
  'real[]': [[0.1]],
  'numeric[]': [['1.50', 2]],
  'text[]': [TEXTS, '{a,b}'],
  'bytea[]': [[Buffer.from('a\\')]],
  'uuid[]': [['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
  'jsonb[]': [[{ a: 1 }, '[1]']],
  'date[]': [DATES],
  'timestamp[]': [DATES],
  'timestamptz[]': [DATES],
  'interval[]': [['1 day', null]],
};

const ANY = [0, 1, -7, 1.5, 2 ** 53, 2n ** 53n + 1n, '1.50', Buffer.from([0, 255]), ...TEXTS];
const DECLARED = 'integer bigint real numeric decimal(10,2) text blob boolean timestamp json';
const SQLITE: Columns = Object.fromEntries(DECLARED.split(' ').map((type) => [type, ANY]));

async function onRowkit(engine: (typeof engines)[number], options?: object): Promise<Db> {
  return new Kysely({ dialect: rowkitDialect(await engine.open(options), { values: 'stock' }) });
}

async function onStock(name: string): Promise<Db> {
  const dialect =
    name === 'sqlite'
      ? new SqliteDialect({ database: new Database(':memory:') })
      : new PostgresDialect({ pool: new pg.Pool({ connectionString: await postgres.url() }) });
  const kysely: Db = new Kysely({ dialect });
  onTestFinished(() => kysely.destroy());
  return kysely;
}

/** Writes each value, finds it again, and gives every result. */
async function roundTrips(db: Db, type: string, values: unknown[]) {
  await sql.raw(`create table vals (id integer, v ${type})`).execute(db);
  const rows = [...values, null].map((v, id) => ({ id, v: sql.val(v) }));
  const first = sql.val(values[0]);
  const comparable = !['json', 'xml', 'point', 'circle', 'box[]'].includes(type);
  const results = [
    await db.insertInto('vals').values(rows).execute(),
    await db.selectFrom('vals').selectAll().orderBy('id').execute(),
    comparable && (await db.selectFrom('vals').select('id').where('v', '=', first).execute()),
    await db.updateTable('vals').set({ v: first }).where('id', '=', 1).returningAll().execute(),
  ];
  await db.schema.dropTable('vals').execute();
  return results;
}

async function everydayQueries(db: Db, name: string) {
  const key = name === 'sqlite' ? 'integer primary key' : 'serial primary key';
  await sql.raw(`create table people (id ${key}, name text unique, age integer)`).execute(db);
  await sql.raw(`create table pets (id ${key}, owner integer, name text)`).execute(db);
  const people = db.selectFrom('people').orderBy('people.id');
  const ada = db.insertInto('people').values({ name: 'Ada', age: 36 });
  const queries = [
    ada,
    db.insertInto('people').values([{ name: 'Bob', age: 7 }, { name: 'Cy' }]),
    ada.onConflict((conflict) => conflict.doNothing()),
    ada.onConflict((conflict) => conflict.column('name').doUpdateSet({ age: 37 })),
    db.insertInto('pets').values({ owner: 2, name: 'Rex' }).returningAll(),
    people.leftJoin('pets', 'owner', 'people.id').selectAll(),
    people.select((eb) => [eb('age', '/', 2).as('half'), eb.val(1).as('one')]),
    people.select((eb) => eb.case().when('age', '>', 18).then('a').else('b').end().as('kind')),
    people.select('name').where('name', 'like', '%b').where('id', 'in', [1, 2]).limit(5).offset(0),
    people.select('name').where('age', '=', sql.val(undefined)),
    db.selectFrom('people').select(({ fn }) => [fn.countAll().as('n'), fn.avg('age').as('avg')]),
    db.updateTable('people').set((eb) => ({ age: eb('age', '+', 1) })),
    people.select(({ fn, val }) => fn.coalesce('age', val(0)).as('age')),
    people.select((eb) => eb.case('id').when(1).then(eb.val(1)).else(eb.val(2.5)).end().as('n')),
    people.select('id').where((eb) => eb(eb.refTuple('id', 'name'), 'in', [eb.tuple(1, 'Ada')])),
    people.select('id').where((eb) => eb.between('age', 7, '40')),
    people.select((eb) => eb.cast(eb.val('12'), 'integer').as('n')),
    db.selectNoFrom((eb) => eb.val(1).as('n')).unionAll(db.selectFrom('people').select('id as n')),
    db
      .insertInto('pets')
      .columns(['owner', 'name'])
      .expression(people.select((eb) => ['id', eb.val(5).as('n')]))
      .returningAll(),
    db.with('old', () => people.select('id').where('age', '>', 30)).deleteFrom('pets'),
    ...(name === 'postgres'
      ? [
          people.select(jsonArrayFrom(people.selectAll()).as('all')),
          db
            .mergeInto('pets')
            .using('people', 'people.id', 'owner')
            .whenMatched()
            .thenUpdateSet({ name: 7 }),
          db.selectNoFrom(sql`'[1, 2]'::jsonb -> ${1}`.as('byKey')),
          db.selectNoFrom(sql`${new Date(0)}::timestamptz + ${'1 day'}`.as('next')),
          db.selectNoFrom(sql`row_number() over () + ${true}::boolean::integer`.as('n')),
          db.selectNoFrom(sql`set_config('application_name', ${12}, true)`.as('name')),
          people.select('id').fetch(2),
          people.select('id').where('id', '=', sql`any(${[1, 3]})`),
          db.selectNoFrom(sql`'{"a": 1}'::jsonb ? ${'a'}`.as('has')),
        ]
      : []),
  ];
  const results = [];
  for (const query of queries) results.push(await query.execute());
  const tables = await (name === 'sqlite' ? db.introspection.getTables() : []);
  return [results, tables];
}

describe.each([
  { engine: postgres, name: 'postgres', columns: POSTGRES, zone: 'UTC' },
  { engine: postgres, name: 'postgres', columns: POSTGRES, zone: 'America/Los_Angeles' },
  { engine: sqlite, name: 'sqlite', columns: SQLITE, zone: 'UTC' },
])("values: 'stock' on $name in $zone", ({ engine, name, columns, zone }) => {
  test("gives what Kysely's own dialect gives", async () => {
    vi.stubEnv('TZ', zone);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(Intl.DateTimeFormat().resolvedOptions().timeZone).toBe(zone);
    const [ours, theirs] = [await onRowkit(engine), await onStock(name)];
    for (const db of name === 'postgres' ? [ours, theirs] : []) {
      await db.schema.createType('mood').asEnum(['sad', 'so so']).execute();
    }
    for (const [type, values] of Object.entries(columns)) {
      const expected = await roundTrips(theirs, type, values);
      expect.soft(await roundTrips(ours, type, values), type).toStrictEqual(expected);
    }
    expect(await everydayQueries(ours, name)).toStrictEqual(await everydayQueries(theirs, name));
  });
});

describe.each(engines)("values: 'stock' on $name", (engine) => {
  test("leaves a column to the pool's read option", async () => {
    const db = await onRowkit(engine, { read: { int8: t.int64 } });
    await sql.raw(`create table t (n bigint, b ${engine.blob})`).execute(db);
    const row = { n: 2n ** 60n + 1n, b: Buffer.from([1]) };
    await db.insertInto('t').values(row).execute();
    expect(await db.selectFrom('t').selectAll().execute()).toStrictEqual([row]);
    for await (const streamed of db.selectFrom('t').selectAll().stream()) {
      expect(streamed).toStrictEqual(row);
    }
  });
});

test("values: 'stock' leaves a compared marker its column's type, so that an index serves", async () => {
  const db = await onRowkit(postgres);
  await sql`create table t (id integer primary key)`.execute(db);
  const plan = await db.selectFrom('t').selectAll().where('id', '=', 1).explain();
  expect(JSON.stringify(plan)).toContain('Index Cond: (id = 1)');
});

test("values: 'stock' on DuckDB gives pg's classes, and takes them back", async () => {
  const db = await onRowkit(duckdb);
  await sql`create table t as select 1::bigint as n, [2::bigint] as ns, 0.1::float as f,
    date '2024-02-29' as d, timestamp '2024-02-29 01:02:03' as ts, interval 90 minute as i`.execute(
    db,
  );
  const row = await db.selectFrom('t').selectAll().executeTakeFirstOrThrow();
  expect(row).toEqual({
    ...{ n: '1', ns: ['2'], f: 0.1, i: { hours: 1, minutes: 30 } },
    ...{ d: new Date('2024-02-29'), ts: new Date('2024-02-29T01:02:03Z') },
  });
  expect(await db.insertInto('t').values(row).returningAll().execute()).toEqual([row]);
});
