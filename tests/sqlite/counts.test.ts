import Database from 'better-sqlite3';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { openPool, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const VIEW = `create table log (x);
  create view v as select * from t;
  create trigger i instead of insert on v begin
    select raise(ignore) where new.x < 0; insert into t values (new.x); insert into log values (1);
  end;
  create trigger u instead of update on v begin update t set x = new.x where x = old.x; end;
  create trigger d instead of delete on v begin delete from t where x = old.x; end`;

async function withSchema(script: string) {
  const db = await openPool('sqlite::memory:');
  await db.script(script);
  return db;
}

describe('a write through an instead-of trigger', () => {
  test.each([
    ['insert into v values (7), (8)', 2],
    ['insert into v values (7), (-1)', 1],
    ['insert into main."V" select x + 9 from t order by x limit 2; -- two', 2],
    ['update v set x = x + 9 where x > 1 -- some', 2],
    ['update or ignore v set x = (select x from t order by x limit 1) + 9;', 3],
    ['with one (n) as (select 1) delete from v where x in one', 1],
    ['delete from v order by x limit 2', 2],
    ['delete from v where x > 5', 0],
    ['delete from v returning x', 3],
  ])('counts its rows: %s', async (text, count) => {
    const script = `create table t (x); insert into t values (1), (2), (3); ${VIEW}`;
    expect(await (await withSchema(script)).exec(text)).toBe(count);
    const rows = await (await withSchema(script)).query(text);
    expect([rows.changed, rows.count]).toEqual([count, text.includes('returning') ? count : 0]);
  });

  test('is counted once the table has become a view', async () => {
    const url = await sqlite.url();
    const db = await openPool(url, { size: 1 });
    const add = () => db.exec('insert into v values ($1)', [1]);
    await db.script('create table t (x); create table v (x)');
    expect(await add()).toBe(1);
    await db.script(`drop table v; ${VIEW}`);
    expect(await add()).toBe(1);
    await db.script('drop view v; drop table log; create table v (x)');
    expect(await add()).toBe(1);
    new Database(url.slice('sqlite:'.length)).exec(`drop table v; ${VIEW}`).close();
    await add();
    expect([await add(), await db.one(t.int, 'select count(*) from t')]).toEqual([1, 3]);
  });
});

test('a failed write that kept some rows does not claim to have stored nothing', async () => {
  const db = await withSchema('create table t (x unique, parent references t (x))');
  const outcome = async (text) => (await failure(db.exec(text))).outcomeUnknown;
  expect(await outcome('insert or fail into t (x) values (1), (2), (1)')).toBe(true);
  expect(await outcome('insert into t (x) values (3), (1)')).toBeUndefined();
  expect(await outcome('insert or fail into t (x) values (1)')).toBeUndefined();
  expect(await outcome('insert into t values (4, 9)')).toBeUndefined();
  expect(await db.all(t.int, 'select x from t')).toEqual([1, 2]);
});

test('lastInsertRowid is of a row that this statement inserted', async () => {
  const db = await withSchema(`create table t (x); ${VIEW};
    create table a (id integer primary key, x unique); create table b (x unique);
    create table keyed (x primary key) without rowid`);
  const upsert = 'insert into b values (1) on conflict (x) do update set x = 1';
  for (const [text, rowid] of [
    ['insert into a (x) values (1)', 1],
    [upsert, 1],
    [upsert, undefined],
    ['insert into a (x) values (2), (3) returning x', 3],
    [upsert, undefined],
    ['replace into a values (3, 4)', 3],
    ['insert or ignore into a (x) values (1)', undefined],
    ['update a set x = x', undefined],
    ['insert into keyed values (1)', undefined],
    ['insert into v values (1)', undefined],
    ['insert into a values (9007199254740993, 9)', 9007199254740993n],
  ] as const) {
    expect([text, (await db.query(text)).lastInsertRowid]).toEqual([text, rowid]);
  }
});

describe('a load', () => {
  const numbers = (count: number) => Array.from({ length: count }, (_, i) => [i]);

  test.each([
    ['create table v (x unique on conflict ignore); insert into v values (3), (70)', 'v'],
    [
      `create table v (x); create table log (x); create trigger i before insert on v begin
         insert into log values (1); select raise(ignore) where new.x in (3, 70); end`,
      'v',
    ],
    [`create table t (x); ${VIEW.replace('new.x < 0', 'new.x in (3, 70)')}`, 't'],
  ])('counts only the rows that were stored (%#)', async (script, stored) => {
    const db = await withSchema(script);
    const count = () => db.one(t.int, `select count(*) from ${stored}`);
    const before = await count();
    expect([await db.load('v', numbers(200)), (await count()) - before]).toEqual([198, 198]);
    const appender = await (await withSchema(script)).appender('v');
    await appender.appendRows(numbers(200));
    expect(await appender.close()).toBe(198);
  });

  test.each(['virtual table docs using fts5(body)', 'table docs (body)'])(
    'sets the rowid of a %s, when it is named',
    async (definition) => {
      const db = await withSchema(`create ${definition}`);
      await db.load('docs', [{ rowid: 7, body: 'fox' }]);
      await db.load('docs', [['dog', 3]], { columns: ['body', 'rowid'] });
      await db.load('docs', [['cat']]);
      expect(await kindOf(db.load('docs', [{ rowid: 'x', body: 'ant' }]))).toBe('bind');
      const rows = await db.all(t.text, 'select rowid || body from docs order by rowid');
      expect(rows).toEqual(['3dog', '7fox', '8cat']);
    },
  );

  test('may have a child long before its parent, but not an orphan', async () => {
    const db = await withSchema(
      'create table tree (id integer primary key, parent references TREE, note)',
    );
    const rows = numbers(3000).map(([id]) => [id, 2999, '007']);
    expect(await kindOf(db.load('tree', rows.slice(0, -1)))).toBe('foreign-key');
    expect(await db.transaction((tx) => tx.load('tree', rows))).toBe(3000);
    expect(await db.all(t.text, 'select distinct note from tree')).toEqual(['007']);
    expect(await db.one(t.int, 'select count(*) from temp.sqlite_schema')).toBe(0);
  });

  test('follows a table that is rebuilt between two flushes', async () => {
    const db = await sqlite.open();
    await db.exec('create table v (a int, b text) strict');
    const appender = await db.appender('v');
    await appender.appendRow({ a: 1, b: 'x' });
    await appender.flush();
    await db.script('drop table v; create table v (b text, a text) strict');
    await appender.appendRow({ a: 'one', b: 'y' });
    await appender.close();
    expect(await db.all(t.text, 'select a || b from v')).toEqual(['oney']);
  });
});
