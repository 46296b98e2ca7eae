import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, openItems } from '../support/items.ts';

describe.each(engines)('markers on $name', (engine) => {
  test('are not found in strings, names and comments', async () => {
    const db = await engine.open();
    await db.script('create table t (x integer, "c?" integer); insert into t values (1, 2)');
    const row = await db.row(`select '$1 ? :a', "c?" /* $2 */ from t where x = $1 -- ?`, [1]);
    expect(row.toArray()).toEqual(['$1 ? :a', 2]);
  });

  test('may repeat, come in any order, or be names or question marks', async () => {
    const db = await openItems(engine);
    await db.exec('insert into items values (?, ?), (?, ?)', [1, 'a', 2, 'b']);
    const where = (text, params) =>
      db.all(t.int, `select id from items where ${text} order by id`, params);
    expect(await where('name = $2 or id = $1 or name = $2', [1, 'b'])).toEqual([1, 2]);
    expect(await where('id = :id and name = $name', { id: 2, name: 'b', extra: 1 })).toEqual([2]);
  });

  test('are named by a bind error', async () => {
    const db = await engine.open();
    const calls = [
      ['select $1', [undefined], '$1'],
      ['select $1, $2', [1], '$2'],
      ['select $1', [1, 2], '$2'],
      ['select :a, :b', { a: 1 }, ':b'],
      ['select $1', undefined, '$1'],
    ];
    for (const [text, params, marker] of calls) {
      const error = await failure(db.query(text, params));
      expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining(marker) });
    }
  });

  test('a second statement is refused, and neither runs', async () => {
    const db = await openItems(engine);
    const error = await failure(db.query('insert into items (id) values (1); select 2'));
    expect(error).toMatchObject({ kind: 'syntax', message: expect.stringContaining('script') });
    expect(await db.all(t.int, 'select id from items; -- the end\n;')).toEqual([]);
  });

  test('a fragment binds its values and quotes its names', async () => {
    const db = await openItems(engine);
    const name = 'a"; drop table items; --';
    const row = await db.row(sql`select cast(${7} as integer) as ${sql.name(name)}`, {
      timeout: 5000,
    });
    expect([row.toObject(), await ids(db)]).toEqual([{ [name]: 7 }, []]);
    expect(await kindOf(db.query(sql`select $1, ${1}`))).toBe('bind');
    expect(await kindOf(db.query(sql`select 1`, [1]))).toBe('bind');
  });
});

test.each([duckdb, postgres])('a cast is no marker on $name', async (engine) => {
  const db = await engine.open();
  expect(await db.one(t.text, 'select :a::text', { a: 'x' })).toBe('x');
});

test('a slice and a struct key are no markers on duckdb', async () => {
  const db = await duckdb.open();
  const row = await db.row("select [1,2,3][1:2], {'k': :a}", { a: 5 });
  expect(row.toArray()).toEqual([[1, 2], { k: 5 }]);
});

test("postgres's operators, quotes and comments hide no marker and make none", async () => {
  const db = await postgres.open();
  expect(await db.one(t.bool, `select '{"k":1}'::jsonb ? 'k'`)).toBe(true);
  expect(await db.one(t.bool, `select '{"k":1}'::jsonb ? $1`, ['k'])).toBe(true);
  const text = "select $body$ $2; $body$, E'\\';$2' /* a /* $2; */ ; */, $1::int";
  expect((await db.row(text, [3])).toArray()).toEqual([' $2; ', "';$2", 3]);
});

test('sqlite also takes @name', async () => {
  const db = await sqlite.open();
  expect(await db.one(t.int, 'select @a + @a', { a: 2 })).toBe(4);
});
