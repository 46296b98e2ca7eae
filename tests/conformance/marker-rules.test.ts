import { runInNewContext } from 'node:vm';
import { Interval, sql, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { createDatabase, duckdb, engines, openPool, postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const ID = '00112233-4455-6677-8899-aabbccddeeff';
const NOON = new Date('2024-01-02T12:00:00Z');

async function tableOn(engine: (typeof engines)[number], columns: string, rows = '(1), (2)') {
  const db = await engine.open({ size: 1 });
  await db.script(
    `create table t (id integer primary key, ${columns}); insert into t (id) values ${rows}`,
  );
  const texts = (column: string) =>
    db.all(t.text.orNull, `select cast(${column} as text) from t order by id` as string);
  const ids = (where: string, ...values: unknown[]) =>
    db.all(t.int, `select id from t where ${where} order by id` as string, values);
  return { db, texts, ids, exec: (text: string, ...values: unknown[]) => db.exec(text, values) };
}

describe.each([duckdb, postgres])('an assigned marker on $name', (engine) => {
  test.each([
    'update t set d = $1 where id = $2',
    'update t set (id, d) = ($2, $1) where id = $2',
    'update t set s = s is distinct from null, d = ($1) where id = $2',
    'update t as x set d = $1 where x.id = any([$2])',
    "update t set d = $1 where cast(id as text) like $2 || '%'",
    'update t set d = $1 where $2 is null or id = $2',
    'update t set wide = $1, d = $1 where id = $2',
    'update t set d = $1 where id = $2 and (wide is null or wide <> $1)',
    'insert into t (id, d) values ($2, 0) on conflict (id) do update set d = $1',
    'insert into t (id, d) select $2, $1 on conflict (id) do update set d = excluded.d',
    `insert into t (id, s, d) select $2, mode() within group (order by s) as from, $1 from t
      on conflict (id) do update set d = excluded.d`,
    'merge into t using (select 1) u on t.id = $2 when matched then update set d = $1',
  ])('is exact or refused in %s', async (form) => {
    const { exec, texts } = await tableOn(engine, 'd decimal(6,2), wide decimal(9,4), s text');
    const text = engine === postgres ? form.replace('[', 'array[') : form;
    for (const value of [1.239, '1.239']) expect(await kindOf(exec(text, value, 1))).toBe('bind');
    expect(await texts('d')).toEqual([null, null]);
    await exec(text, 1.23, 1);
    expect(await texts('d')).toEqual(['1.23', null]);
  });

  test('is encoded for each of its columns, whatever it is compared with', async () => {
    const { exec, texts } = await tableOn(engine, 's text, n integer', '(7)');
    await exec('update t set s = $1, n = $1 where id = $1', '007');
    expect([await texts('s'), await texts('n')]).toEqual([['007'], ['7']]);
  });
});

describe.each(engines)('a compared marker on $name', (engine) => {
  test('is never refused for not fitting', async () => {
    const { db, ids } = await tableOn(engine, 'day date, d decimal(6,2)');
    await db.exec("update t set day = '2024-01-02', d = id - 1");
    for (let round = 0; round < 2; round++) {
      expect(await ids('id > $1', 1.5)).toEqual([2]);
      expect(await ids('id > $1', 1)).toEqual([2]);
      expect(await ids('id > $1', '1.5')).toEqual([2]);
      expect(await ids('id = $1', 2 ** 40)).toEqual([]);
      expect(await ids('id < $1', 1e30)).toEqual([1, 2]);
      expect(await ids('id between $1 and $2', 1.5, Infinity)).toEqual([2]);
      expect(await ids('id in ($1, $2, $3)', 1, 2.5, 2n ** 62n)).toEqual([1]);
      expect(await ids('(id, d) > ($1, $2)', 1.5, 0)).toEqual([2]);
      expect(await ids('$1 < d', 0.001)).toEqual([2]);
      expect(await ids('day < $1', NOON)).toEqual([1, 2]);
      expect(await ids('day = $1', NOON)).toEqual([]);
      expect(await ids('$1 < $2', 9, 10)).toEqual([1, 2]);
    }
  });

  test('may be tested for null in any order', async () => {
    const { db, ids } = await tableOn(engine, 'ok boolean');
    await db.exec('update t set ok = (id = 2)');
    expect(await ids('($1 is null or ok) and ($2 is null or id = $2)', true, null)).toEqual([2]);
    expect(await ids('(id = $2 or $2 is null) and (ok or $1 is null)', null, 1)).toEqual([1]);
  });

  test('refuses an array as the only item of an IN', async () => {
    const { db, exec, texts } = await tableOn(engine, 'v text');
    await exec("update t set v = 'a'");
    const error = await failure(exec('delete from t where v not in ($1)', ['a', 'b']));
    expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining('sql.in') });
    expect(await texts('v')).toEqual(['a', 'a']);
    await exec('update t set v = $1 where id = 1', ['a']);
    expect(await db.all(t.int, sql`select id from t where ${sql.in(sql`v`, [['a']])}`)).toEqual([
      1,
    ]);
  });
});

describe.each([duckdb, postgres])('any other marker on $name', (engine) => {
  test('is compared item by item in = ANY', async () => {
    const { db, ids } = await tableOn(engine, 'u uuid, day date, d decimal(6,2)');
    await db.exec(`update t set u = '${ID}', day = '2024-01-02', d = 1.5 where id = 2`);
    expect(await ids('id = any($1)', [1.5, 2, 2 ** 40])).toEqual([2]);
    expect(await ids('id = any($1)', [])).toEqual([]);
    expect(await ids('u = any($1)', [ID])).toEqual([2]);
    expect(await ids('day = any($1)', ['2024-01-02'])).toEqual([2]);
    expect(await ids('d = any($1)', ['1.50', '1.501'])).toEqual([2]);
  });

  test('leaves the string beside it as it is', async () => {
    const { exec, texts } = await tableOn(engine, 'v text');
    await exec('update t set v = coalesce($1, $2)', '01234', 0);
    expect(await texts('v')).toEqual(['01234', '01234']);
    for (const first of ['007', 'n/a']) {
      await exec('update t set v = case id when 1 then $1 else $2 end', first, 42);
      expect(await texts('v')).toEqual([first, '42']);
    }
    await exec("update t set v = case id when 1 then '007' else $1 end", 42);
    expect(await texts('v')).toEqual(['007', '42']);
  });

  test('loses no digit on its way through VALUES, and may be null or a string', async () => {
    const { db, exec, texts } = await tableOn(engine, 'd decimal(20,7), day date');
    await db.script("create type mood as enum ('sad', 'ok'); alter table t add m mood");
    const update = (column: string, ...values: unknown[]) =>
      exec(
        `update t set ${column} = v.x from (values ($1, $2), ($3, $4)) v(id, x) where t.id = v.id`,
        ...values.flatMap((value, index) => [index + 1, value]),
      ).then(() => texts(column));
    expect(await update('d', 1560704964.331047, 1)).toEqual(['1560704964.3310470', '1.0000000']);
    expect(await update('d', null, null)).toEqual([null, null]);
    expect(await update('d', '0.5', 0.25)).toEqual(['0.5000000', '0.2500000']);
    expect(await update('day', '2024-02-29', null)).toEqual(['2024-02-29', null]);
    expect(await update('m', 'ok', 'sad')).toEqual(['ok', 'sad']);
  });

  test('may be a number that meets a text column after VALUES', async () => {
    const { exec, texts } = await tableOn(engine, 'v text');
    await exec(
      'update t set v = coalesce(u.y, t.v) from (values ($1, $2), ($3, $4)) u(k, y) where u.k = t.id',
      ...[1, 1.5, 2, null],
    );
    expect(await texts('v')).toEqual(['1.5', null]);
  });

  test('need not fit the other branches, but must fit its column', async () => {
    const { db, exec, texts, ids } = await tableOn(engine, 'd decimal(6,2), n integer', '(1)');
    for (const choice of [
      'coalesce($1, 0)',
      'greatest(0, $1)',
      'case when id = 1 then $1 else 0 end',
    ]) {
      for (const value of [1.25, '2.50', 3]) {
        await exec(`update t set d = ${choice}`, value);
        expect(await texts('d')).toEqual([Number(value).toFixed(2)]);
      }
      expect(await kindOf(exec(`update t set d = ${choice}`, 1.239))).toBe('bind');
      expect(await kindOf(exec(`update t set n = ${choice}`, 1.5))).toBe('bind');
      expect(await ids(`id < ${choice}`, 1.25)).toEqual([1]);
      const grouped = `select ${choice} from t group by ${choice}, id` as string;
      expect((await db.row(grouped, [1.5]))!.value(0)).toBe(1.5);
    }
  });

  test('is cast as SQL says, where it is also assigned', async () => {
    const { exec, texts } = await tableOn(engine, 'stamp timestamptz, day date', '(1)');
    await exec('insert into t values (2, $1, $1::date)', NOON);
    expect(await texts('day')).toEqual([null, '2024-01-02']);
  });

  test('stays text in a NULLIF', async () => {
    const { exec, texts } = await tableOn(engine, 'day date', '(1)');
    for (const day of ['2024-01-02', '']) {
      await exec("update t set day = nullif($1, '')::date", day);
      expect(await texts('day')).toEqual([day || null]);
    }
  });

  test('may be a string in a subquery, a USING or a row', async () => {
    const { db, exec, ids } = await tableOn(engine, 'u uuid');
    await db.script("create type mood as enum ('sad', 'ok'); alter table t add m mood");
    await exec("update t set u = $1, m = 'ok' where id = 2", ID);
    expect(await ids('u in (select unnest($1))', [ID])).toEqual([2]);
    expect(await ids('id in (values ($1), ($2))', '1', '3')).toEqual([1]);
    expect(await ids('m is not null and (m, id) > ($1, $2)', 'sad', 5)).toEqual([2]);
    expect(await exec('delete from t using (values ($1)) v(u) where t.u = v.u', ID)).toBe(1);
  });

  test('may be an array of numbers and strings in unnest', async () => {
    const { exec, texts } = await tableOn(engine, 'd decimal(6,2)', '(0)');
    await exec('insert into t select unnest($1), unnest($2)', [1, 2], [1.25, '2.50']);
    expect(await texts('d')).toEqual([null, '1.25', '2.50']);
  });

  test('finds a key or an item of JSON by an integer', async () => {
    const { db, exec } = await tableOn(engine, 'j json');
    await exec('update t set j = case id when 1 then $1::json else $2::json end', { 1: 'x' }, [
      'a',
      'b',
    ]);
    const found = (key: number) =>
      db.all(t.text.orNull, 'select j ->> $1 from t order by id', [key]);
    expect([await found(1), await found(-1)]).toEqual([
      ['x', 'b'],
      [null, 'b'],
    ]);
  });

  test('gives a value back as it went', async () => {
    const db = await engine.open();
    const values = [42, 1.5, true, 'a', null];
    for (const value of values) expect((await db.row('select $1', [value]))!.value(0)).toBe(value);
    expect((await db.row('select $1, $2, $3, $4, $5' as string, values))!.toArray()).toEqual(
      values,
    );
  });

  test('takes an instant where an interval is subtracted from it', async () => {
    const db = await engine.open();
    const before = await db.one(t.timestamp, "select $1 - interval '1 day'", [NOON]);
    expect(before).toEqual(Timestamp.from('2024-01-01T12:00:00Z'));
  });

  test('is no slice', async () => {
    const { db } = await tableOn(engine, 'w integer[], n integer', '(1)');
    await db.exec('update t set w = $1, n = 2', [[10, 20, 30]]);
    const list = t.array(t.int);
    expect(await db.one(list, 'select w[:n] from t where id = $k', { k: 1, n: 1 })).toEqual([
      10, 20,
    ]);
    expect(await db.one(list, 'select w[:n] from t where id = :k', { k: 1 })).toEqual([10, 20]);
    expect(await db.one(list, 'select w[2 :n] from t where id = :k', { k: 1, n: 3 })).toEqual([20]);
    expect(await db.one(list, 'select array[:a, :b]', { a: 1, b: 2 })).toEqual([1, 2]);
    expect(await db.one(t.int, 'select w[:i] from t', { i: 3 })).toBe(30);
    const error = await failure(db.query('select w[:n] from t where id = :k', { k: 1, n: 1 }));
    expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining('ambiguous') });
  });
});

test.each(engines)('$name takes values from another realm', async (engine) => {
  const { db } = await tableOn(engine, `"at" timestamp, b ${engine.blob}, j json`, '(0)');
  const [at, b, j] = runInNewContext('[new Date(5), new Uint8Array([1, 2]), { at: new Date(5) }]');
  await db.exec('insert into t values (1, $1, $2, $3)', [at, b, j]);
  await db.load('t', [{ id: 2, at, b, j }]);
  const row = { at: new Date(5), b: new Uint8Array([1, 2]), j: { at: new Date(5).toISOString() } };
  const shape = { at: t.jsDate, b: t.bytes, j: t.json };
  expect(await db.all(shape, 'select * from t where "at" = $1', [at])).toEqual([row, row]);
  expect(Timestamp.from(at).epochMilliseconds).toBe(5);
});

describe('markers on DuckDB', () => {
  test('an instant with no type suits what it meets, in any time zone', async () => {
    const { db, exec, ids } = await tableOn(duckdb, 'zoned timestamptz, plain timestamp', '(1)');
    await db.exec("set TimeZone = 'Asia/Tokyo'");
    const later = new Date(+NOON + 3_600_000);
    for (let round = 0; round < 3; round++) {
      await exec(
        "update t set zoned = $1 + interval 1 hour, plain = date_trunc('hour', $2)",
        NOON,
        later,
      );
      expect(await db.one({ zoned: t.jsDate, plain: t.jsDate }, 'from t')).toEqual({
        zoned: later,
        plain: later,
      });
      expect(await ids('zoned = $1 + interval 1 hour', NOON)).toEqual([1]);
      expect(await ids('plain = $1 + interval 1 hour', NOON)).toEqual([1]);
      expect(
        await ids('zoned in (from generate_series($1, $2, interval 1 hour))', NOON, later),
      ).toEqual([1]);
    }
  });

  test('the body of a lambda is no key', async () => {
    const db = await duckdb.open();
    const list = await db.one(t.array(t.int), 'select list_transform([1], x -> $1)', [5]);
    expect(list).toEqual([5]);
  });

  test.each([
    ['decimal(6,2)[]', '[1.239]', '[1.23, NULL]'],
    ['struct(x integer)', "{'x': 1.5}", "{'x': 1}"],
    ['map(text, date)', '{a=2024-01-02 12:00}', '{a=2024-01-02}'],
    ['decimal(6,2)', '1_0.239', '10.23'],
    ['date', '2024/01/02 12:00', '2024-01-02'],
    ['time', '2024-01-02 11:00', '11:00:00'],
    ['interval', '0.0000001 seconds', '00:00:00.000001'],
  ])('%s refuses the text %s', async (type, lossy, exact) => {
    const { db, exec, texts } = await tableOn(duckdb, `v ${type}`, '(1)');
    expect(await kindOf(exec('insert into t by name select id: 2, v: $1', lossy))).toBe('bind');
    expect(await kindOf(db.load('t', [[2, lossy]]))).toBe('bind');
    await exec('update t set v = $1', exact);
    expect(await texts('v')).toEqual([exact]);
  });
});

describe('markers on PostgreSQL', () => {
  test('follow a function along the search path', async () => {
    const db = await openPool(await createDatabase(), { size: 1 });
    await db.script(`create schema other;
      create function spelled(integer) returns text language sql as 'select $1::text';
      create function other.spelled(text) returns text language sql as 'select $1'`);
    const spelled = (on: Pick<typeof db, 'one'>) => on.one(t.text, 'select spelled($1)', ['007']);
    for (const change of [
      'set local search_path = other',
      "select set_config('search_path', 'other', true)",
    ]) {
      expect(await spelled(db)).toBe('7');
      expect(await db.transaction((tx) => tx.exec(change).then(() => spelled(tx)))).toBe('007');
    }
    expect(await spelled(db)).toBe('7');
  });

  test('follow a table that another connection puts earlier on the search path', async () => {
    const db = await openPool(await createDatabase(), { size: 2 });
    await db.script('create schema earlier; create table hidden (v integer)');
    await using conn = await db.acquire();
    await conn.exec("select set_config('search_path', 'earlier,' || current_schema, false)");
    const insert = () => conn.exec('insert into hidden values ($1)', ['007']);
    await insert().then(insert);
    await db.exec('create table earlier.hidden (v text)');
    await insert();
    expect(await db.all(t.text, 'select v from earlier.hidden')).toEqual(['007']);
  });

  test.each<[string, unknown[], unknown]>([
    [`'{"2024": "x"}'::jsonb ->> $1`, [2024], 'x'],
    [`'["a", "b"]'::json ->> $1`, [-1], 'b'],
    [`'[[1, 2]]'::jsonb -> $1 ->> $2`, [0, 1], '2'],
    [`tstzrange('2024-01-01', null) @> $1`, [NOON], true],
    [`$1 <@ int8range(1, 5)`, [3], true],
    [`int4range(1, 5) @> $1`, ['[2,3)'], true],
    [`now() > $1 - interval '1 day'`, [NOON], true],
    [`now() > $1 - interval '1 day'`, [null], null],
    [`now() - $1 < now()`, [Interval.from({ days: 1 })], true],
    [`date '2024-01-02' - $1`, [1], '2024-01-01'],
    ['$1 + $2', [1, 1.5], 2.5],
    ['$1 + $2', [null, null], null],
    ['$1 || $2', [1, 2], '12'],
    ['$1 || $2', [[1], [2]], [1, 2]],
    [`to_char($1, 'YYYY') || extract(day from $2)`, [NOON, NOON], '20242'],
    [`to_char($1, 'YYYY')`, [null], null],
    [`concat($1, $2, lower($3), repeat('a', $4), $5)`, ['0', 1, 2, 2n, null], '012aa'],
    [
      `jsonb_build_object('a', $1, 'b', to_jsonb($2)) || $3`,
      ['007', 1, { c: 1 }],
      { a: '007', b: 1, c: 1 },
    ],
    ['cardinality($1) = 0 or 1 = any($1)', [[]], true],
    ['sum(x) from unnest($1) x', [[]], null],
    ['sum(x) from (values ($1), ($2)) v(x)', [null, null], null],
    ['$1', [['a']], ['a']],
    ['array_position($1, $2)', [[], 5], null],
    ['1 = any(array[$1, $2])', ['1', null], true],
    [`'${ID}'::uuid in (select unnest($1))`, [[ID]], true],
    [`(1, '${ID}'::uuid) in (values ($1, $2))`, [1, ID], true],
    ['($1, $2)::text', ['007', null], '(007,)'],
    [`substring('hello' from $1)`, [2], 'ello'],
    [`jsonb_set('{}', array[$1], to_jsonb($2))`, [2024, 1.5], { 2024: 1.5 }],
    ['array[1] in ($1)', [[1]], true],
    ['n > $1 from (values (1)) v(n) group by n > $1', [0.5], true],
  ])('select %s with %o', async (expression, values, expected) => {
    const db = await postgres.open({ size: 1 });
    const run = async (handle: Pick<typeof db, 'row'>) =>
      (await handle.row(`select ${expression}` as string, values))!.value(0);
    expect(await db.transaction(run)).toEqual(expected);
    expect(await run(db)).toEqual(expected);
  });

  test('takes empty arrays and strings in unnest', async () => {
    const { exec, texts } = await tableOn(postgres, 'u uuid', '(0)');
    const insert = 'insert into t select * from unnest($1, $2)';
    expect(await exec(insert, [], [])).toBe(0);
    expect(await exec(insert, [1, 2], [ID, null])).toBe(2);
    expect(await exec(insert, [3], [null])).toBe(1);
    expect(await texts('u')).toEqual([null, ID, null, null]);
  });

  test.each([
    ['numeric(10,2)', 1.239],
    ['numeric(10,2)[]', [1.239]],
    ['money', 1.239],
    ['money', -(2n ** 62n)],
    ['interval(0)', '1.5 seconds'],
    ['interval day', { microseconds: 3_600_000_000n }],
    ['timetz(0)', '01:02:03.5+00'],
  ])('%s refuses %o in a CTE', async (type, value) => {
    const { exec } = await tableOn(postgres, `v ${type}`);
    const text =
      'with w as (/* first */ insert into t values (3, $1) returning id) select * from w';
    expect(await kindOf(exec(text, value))).toBe('bind');
  });

  test('a column of VALUES takes an empty array, and values of several sorts for text', async () => {
    const { exec, texts } = await tableOn(postgres, 'a integer[], s text', '(0)');
    const insert = 'insert into t select * from (values ($1, $2, $3), ($4, $5, $6)) v';
    await exec(insert, 1, [0], true, 2, [], 1.5);
    expect(await texts('(a, s)')).toEqual(['(,)', '({0},true)', '({},1.5)']);
  });

  test('an element or a field is assigned as a column is', async () => {
    const { db, exec, texts } = await tableOn(postgres, 'a numeric(4,1)[]', '(1)');
    await db.script('create type pair as (x numeric(4,1)); alter table t add p pair');
    const update = 'update t set a[$1] = $2, p.x = $3';
    expect(await kindOf(exec(update, 1, 0.25, 0.5))).toBe('bind');
    expect(await kindOf(exec(update, 1, 0.5, 0.25))).toBe('bind');
    await exec(update, 1, 0.5, 0.5);
    expect(await texts('(a, p)')).toEqual(['({0.5},"(0.5)")']);
  });
});
