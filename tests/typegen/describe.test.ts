import { sql, t, type Queryable } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';

const TABLES = `
  create table users (id integer primary key, name text not null, bio text, score bigint not null default 0);
  create table posts (id integer primary key, user_id integer not null, title text not null);
  create index by_user on posts (user_id);
  create view authors as select u.name, p.title from users u left join posts p on p.user_id = u.id;
  insert into users (id, name) values (1, 'Ada');`;

async function opened(engine: (typeof engines)[number], more = '', options?: object) {
  const db = await engine.open({ size: 1, ...options });
  await db.script(TABLES + more);
  return db;
}

/** `!` for each column that is never NULL, and `?` for each that may be. */
async function marks(db: Queryable, text: string) {
  return (await db.describe(text)).columns.map(({ nullable }) => (nullable ? '?' : '!')).join('');
}

async function expectMarks(db: Queryable, cases: Record<string, string>) {
  const found: Record<string, string> = {};
  for (const text of Object.keys(cases)) found[text] = await marks(db, text);
  expect(found).toEqual(cases);
}

const kinds = (list: readonly { name: string; dataType: { kind: string } }[]) =>
  list.map(({ name, dataType }) => `${name} ${dataType.kind}`).join(', ');

describe.each(engines)('describe on $name', (engine) => {
  test('proves the common cases, and no more than is true', async () => {
    const pair = 'select u.name, p.title from users u';
    await expectMarks(await opened(engine), {
      'select * from users where id = $1': '!!?!',
      'select name from users order by bio limit $1 offset $2': '!',
      [`${pair} join posts p on p.user_id = u.id`]: '!!',
      [`${pair} left join posts p on p.user_id = u.id where u.id = :id`]: '!?',
      [`${pair} right join posts p on p.user_id = u.id`]: '?!',
      [`${pair} full join posts p on p.user_id = u.id`]: '??',
      'select a.name, b.name from users a left join users b on b.id = a.id + 1': '!?',
      'select * from authors': '!?',
      'select count(*), count(bio), max(id), sum(id) from users': '!!??',
      'select u.name, count(p.id), max(u.id), max(p.id) from users u left join posts p on p.user_id = u.id group by u.name order by 2':
        '!!!?',
      'select (select count(*) from posts where user_id = u.id), (select title from posts) from users u':
        '!?',
      'select exists (select 1 from posts where user_id = u.id), exists (select 1 from posts) from users u':
        '!!',
      'select name, name from users union all select title, null from posts': '!?',
      'select name from users union select bio from users': '?',
      'with c as (select id, bio from users) select * from c': '!?',
      "select coalesce(bio, ''), nullif(name, ''), 1, null, name || 'x', lower(bio) from users":
        '!?!?!?',
      'select name, row_number() over (order by id), lag(id) over (order by id) from users': '!!?',
      'insert into users (id, name) values ($1, $2) returning id, name, bio': '!!?',
      "insert into posts values (1, 1, $1) on conflict (id) do update set title = 'x' returning *":
        '!!!',
      'update users set bio = null where bio is not null returning name, bio': '!?',
      'delete from users where id = $1 returning *': '!!?!',
      'delete from users': '',
      'create table other (n integer)': '',
    });
  });

  test('gives the names and types of parameters and columns', async () => {
    const db = await opened(engine);
    const read = await db.describe(
      'select name, score, count(*) as n from users where id = :id and name > :from and id <> :id group by name, score limit :most',
    );
    expect(kinds(read.params)).toBe('id int, from text, most int');
    expect(read.columns).toMatchObject([
      { name: 'name', type: expect.stringMatching(/^(text|varchar)$/i), nullable: false },
      { name: 'score', dataType: { kind: 'int', bits: 64 } },
      { name: 'n', dataType: { kind: 'int', bits: 53 } },
    ]);
    expect(JSON.parse(JSON.stringify(read))).toEqual(read);
    const write = await db.describe('update users set bio = $3, name = $2 where id = $1');
    expect(kinds(write.params)).toBe('1 int, 2 text, 3 text');
    expect(write.params.map(({ nullable }) => nullable)).toEqual([true, false, true]);
    const listed = await db.describe(
      sql`select title from posts where ${sql.in(sql`user_id`, [1, 2])}`,
    );
    expect(kinds(listed.params)).toBe('1 int, 2 int');
  });

  test('describes markers whose type only a value settles', async () => {
    const { params, columns } = await (
      await opened(engine)
    ).describe(
      "select id, name from users where (:bio is null or bio = :bio) and name like '%' || :part || '%' and id > :after",
    );
    expect(params.map(({ name }) => name)).toEqual(['bio', 'part', 'after']);
    expect(params[2].dataType.kind).toBe('int');
    expect(kinds(columns)).toBe('id int, name text');
    expect(columns.map(({ nullable }) => nullable)).toEqual([false, false]);
  });

  test('gives no type where a value brings its own', async () => {
    const db = await opened(engine);
    const { params, columns } = await db.describe(
      'select :value as v, id from users where id = :id',
    );
    expect(kinds([...params, ...columns])).toBe('value dynamic, id int, v dynamic, id int');
  });

  test('takes overrides from an alias, which a shape finds without them', async () => {
    const db = await opened(engine);
    const text = `select max(id) as "n!", min(name) as "s?", sum(id) as "total: int", 2 as "two!: decimal",
      3 as N, 4 as "Total: due", 5 as "a b?" from users`;
    const { columns } = await db.describe(text.replace('3 as N,', ''));
    expect(kinds(columns)).toBe('n int, s text, total int, two decimal, Total: due int, a b? int');
    expect(columns.map(({ nullable }) => nullable)).toEqual([
      false,
      true,
      true,
      false,
      false,
      false,
    ]);
    const shape = { n: t.int, total: t.int, 'n!': t.int };
    expect(await db.one(shape, text.replace('as N', 'as "N"'))).toEqual({
      n: 1,
      total: 1,
      'n!': 1,
    });
  });

  test('runs nothing, and leaves a transaction as it was', async () => {
    const db = await opened(engine);
    await db.transaction(async (tx) => {
      await tx.exec('create table fresh (n integer not null)');
      expect(await marks(tx, 'select n from fresh where $1 is null')).toBe('!');
      for (const text of [
        'delete from users returning id',
        'drop table users',
        'commit',
        'rollback',
      ]) {
        await tx.describe(text);
      }
      await tx.exec('insert into fresh values (1)');
    });
    await using conn = await db.acquire();
    await conn.describe('delete from users');
    expect(await conn.all(t.int, 'select id from users union all select n from fresh')).toEqual([
      1, 1,
    ]);
  });

  test('follows a change of schema', async () => {
    const db = await opened(engine, 'create table c (n integer not null)');
    expect(await marks(db, 'select * from c')).toBe('!');
    await db.script('drop table c; create table c (n integer, m integer not null)');
    expect(await marks(db, 'select * from c')).toBe('?!');
  });

  test('fails as the statement would', async () => {
    const db = await opened(engine);
    for (const text of [
      'select nmae from users',
      'select * from missing',
      'selec 1',
      'select 1; select 2',
      '',
    ]) {
      const { kind, message } = await db.query(text).catch((error) => error);
      await expect(db.describe(text)).rejects.toMatchObject({ kind, message });
    }
    await expect(db.describe('select $2')).rejects.toMatchObject({ kind: 'bind' });
    await expect(db.describe('select 1', { signal: AbortSignal.abort() })).rejects.toMatchObject({
      kind: 'cancelled',
    });
    await expect(db.describe('select 1', { timeot: 1 } as never)).rejects.toMatchObject({
      kind: 'config',
    });
  });
});

test.each([duckdb, postgres])('rollups and filters on $name', async (engine) => {
  await expectMarks(await opened(engine), {
    'select name, count(*), max(id) from users group by rollup (name)': '?!?',
    "select coalesce(bio, 'x') from users group by cube (coalesce(bio, 'x'))": '?',
    'select max(id) filter (where id > 1), max(id) from users group by name': '?!',
    'select bio from users where id > 0 and bio is not null': '!',
    'select bio from users where id > 0 or bio is not null': '?',
    "select cast(cast('null' as json) ->> 0 as integer), cast(id as text) from users": '?!',
    'select unnest(array[1]), unnest(array[1, 2])': '??',
  });
});

test.each([sqlite, duckdb])('a pragma is not carried out on $name', async (engine) => {
  const db = await opened(engine);
  for (const text of ['pragma foreign_keys = off', 'explain pragma foreign_keys = off']) {
    await expect(db.describe(text)).rejects.toMatchObject({ kind: 'unsupported' });
  }
});

test('PostgreSQL: a constraint that some rows escape proves nothing', async () => {
  const db = await opened(
    postgres,
    `create table parent (a int not null, b int not null);
     create table child () inherits (parent);
     create table parts (a int not null) partition by list (a);
     create table part partition of parts default;
     create table "odd {name} (x" (":relid \\" int not null, "}" int);
     create view guarded as select id, name from users;
     create function nothing() returns trigger language plpgsql as 'begin return new; end';
     create trigger instead instead of insert on guarded for each row execute function nothing();
     create function lower(int) returns text language sql as 'select null';`,
  );
  const recent =
    (await db.one(t.int, "select current_setting('server_version_num')::int"))! >= 180_000;
  await db.script(
    recent
      ? `alter table parent alter b drop not null; alter table parent add not null b no inherit;
         alter table users add not null bio not valid`
      : 'alter table child alter b drop not null',
  );
  await expectMarks(db, {
    'select a, b from parent': '!?',
    'select name, bio, lower(id) from users': '!??',
    'select a from parts': '!',
    'select * from "odd {name} (x"': '!?',
    'insert into guarded values (1, null) returning name': '?',
    'with gone as (delete from users returning id, bio) select * from gone': '!?',
    "select 'infinity'::timestamp::time, 'null'::jsonb::int": '??',
    ...(recent && {
      "insert into users values (2, 'x') returning old.id, id": '?!',
      'merge into users u using posts p on p.id = u.id when not matched by source then delete returning u.id, p.id':
        '!?',
    }),
  });
});

test('PostgreSQL: no notice and no setting is left, and ? may be an operator', async () => {
  const notices: unknown[] = [];
  const db = await opened(postgres, '', { onNotice: (notice: unknown) => notices.push(notice) });
  const settings =
    "select current_setting('debug_print_rewritten') || current_setting('client_min_messages')";
  const check = async (on: Queryable) => {
    const described = await on.describe("select id from users where bio::jsonb ? 'key'");
    expect(described).toMatchObject({ params: [], columns: [{ nullable: false }] });
    expect(await on.one(t.text, settings)).toBe('offnotice');
  };
  await check(db);
  await db.transaction(check);
  expect(notices).toEqual([]);
});

test('DuckDB: a column whose type depends on a value has none', async () => {
  const db = await opened(duckdb, 'create table g (a int, b int as (a + 1), c int not null)');
  const text =
    'select score * $1, name, case when id > 1 then 1 end as c from users where id = any($2)';
  const { columns } = await db.describe(text);
  expect(columns.map(({ dataType }) => dataType.kind)).toEqual(['dynamic', 'text', 'int']);
  expect(columns[0].name).toBe((await db.query(text, [1.5, [1]])).columns[0].name);
  const cast = await db.describe('select score * $1::double as s from users where id = any($2)');
  expect(kinds([...cast.params, ...cast.columns])).toBe('1 float64, 2 array, s float64');
  await expect(db.describe('pivot users on name')).rejects.toMatchObject({ kind: 'unsupported' });
  await expectMarks(db, {
    'select a, b, c from g': '??!',
    'insert into g values (1, 2) returning c, b, a': '!??',
    "select id // 0, try_cast(name as int), 'nan'::double from users": '??!',
    'select u.id, g.c from users u positional join g': '??',
  });
});

test('SQLite: keys, bare columns, functions and unions are not taken at their word', async () => {
  const db = await opened(
    sqlite,
    `create table loose (k text primary key, v as (k || 'x'), n int not null, at timestamp, ok boolean);
     create table tight (v text, k text primary key) without rowid;
     create virtual table notes using fts5(body);
     create trigger logged after insert on posts begin insert into notes values (new.title); end;`,
  );
  await expectMarks(db, {
    'select k, v, n, rowid from loose': '??!!',
    'select v, k from tight': '?!',
    'select name, count(*) from users': '?!',
    'select body from notes': '?',
    'select id / 0, id - id from users': '??',
    "insert into posts (user_id, title) values (1, 'x') returning id, title": '!!',
    'select lower(name) from users': '!',
  });
  await expect(db.describe('select $1, :a')).rejects.toMatchObject({ kind: 'bind' });
  const mixed = 'select at, ok, n, n from loose union all select name, 5, score, 1.5 from users';
  expect(kinds((await db.describe(mixed)).columns)).toBe('at dynamic, ok int, n int, n float64');
  const stored = await db.describe('update loose set at = :at, ok = :ok where at < :before');
  expect(kinds(stored.params)).toBe('at timestamp, ok bool, before timestamp');

  await using conn = await db.acquire();
  if (conn.engine === 'sqlite') conn.native.function('lower', (text) => (text ? null : text));
  expect(await marks(conn, 'select lower(name) from users')).toBe('?');
});

async function expectKinds(db: Queryable, cases: Record<string, string>) {
  const found: Record<string, string> = {};
  for (const text of Object.keys(cases)) found[text] = kinds((await db.describe(text)).columns);
  expect(found).toEqual(cases);
}

test('SQLite: a type holds for generated columns, casts and every arm of a union', async () => {
  const db = await opened(
    sqlite,
    `create table made (n int, s text, t text as (n), i int as (s), at timestamp as (s), p point);
     create virtual table boxes using rtree(id, x0, x1);
     create view mixed as select id from boxes union all select 'x';`,
  );
  const insert = 'insert into posts (user_id, title)';
  await expectKinds(db, {
    'select t, i, at, p from made': 't text, i int, at timestamp, p dynamic',
    'select max(t) as t, max(i) as i from made': 't text, i dynamic',
    'select t from made union all select n from made': 't dynamic',
    'select id from boxes': 'id int',
    'select id from mixed': 'id dynamic',
    'select id from mixed order by 1': 'id dynamic',
    "select id from users where 0 union all select 'x'": 'id dynamic',
    'with recursive r as (select id from boxes union select hex(id) from r) select * from r':
      'id dynamic',
    [`${insert} values (1, 2) returning (select 'x' union all select id from users) as x`]:
      'x dynamic',
    [`${insert} select 1, 2 union all select 1, $1 returning title`]: 'title text',
    [`${insert} values ((select 1), $1), (1, $2) returning title`]: 'title text',
  });
  const casts = await db.describe('select cast(score as integer), cast(id as integer) from users');
  expect(casts.columns.map(({ type }) => type)).toEqual(['bigint', 'integer']);
});

test('DuckDB: a type that depends on a value is not assumed past a lateral join', async () => {
  const scaled = '(select id * $1 as x, [1] as list from users) s';
  await expectKinds(await opened(duckdb), {
    [`select x from ${scaled}, unnest(s.list)`]: 'x dynamic',
    [`select x from ${scaled} positional join posts`]: 'x dynamic',
    [`select (select s.x) as x from ${scaled}`]: 'x dynamic',
    'select (select max(title) from posts where user_id = u.id) as x from users u where id = any($1)':
      'x text',
  });
});
