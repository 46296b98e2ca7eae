import { inspect } from 'node:util';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { insert, openItems } from '../support/items.ts';

describe.each(engines)('results on $name', (engine) => {
  test('keep both of two columns with one name', async () => {
    const db = await engine.open();
    const rows = await db.query('select 1 as id, 2 as id');
    const row = rows.next();
    expect([row.get(t.int, 0), row.get(t.int, 1)]).toEqual([1, 2]);
    for (const read of [() => row.get(t.int, 'id'), () => rows.toObjects()]) {
      const error = await failure(read);
      expect(error).toMatchObject({
        kind: 'decode',
        message: expect.stringContaining('ambiguous'),
      });
    }
    expect((await failure(() => rows.toObjects())).message).toContain("duplicates: 'last'");
  });

  test('treat any column name as plain data', async () => {
    const db = await engine.open();
    const names = ['__proto__', 'constructor', 'a"b', "'); throw 1; ('", 'then'];
    const columns = names.map((name, i) => `${i} as "${name.replaceAll('"', '""')}"`);
    const [object] = (await db.query(`select ${columns.join(', ')}`)).toObjects();
    expect(Object.entries(object)).toEqual(names.map((name, i) => [name, i]));
    expect(Object.getPrototypeOf(object)).toBe(Object.prototype);
  });

  test('have columns even with no rows', async () => {
    const db = await openItems(engine);
    const rows = await db.query('select id, name from items');
    expect([rows.count, rows.next(), rows.columnIndex('name')]).toEqual([0, null, 1]);
    expect(rows.columns.map(({ name }) => name)).toEqual(['id', 'name']);
    expect(await db.row('select id from items')).toBeNull();
    expect(await db.one(t.int, 'select id from items')).toBeNull();
  });

  test('count the rows that were changed', async () => {
    const db = await openItems(engine);
    const rows = await db.query('insert into items (id) values (1), (2) returning id');
    expect([rows.changed, rows.to(t.int)]).toEqual([2, [1, 2]]);
    expect(await db.exec('insert into items (id) values (3), (4), (5) returning id')).toBe(3);
    expect(await db.exec('create table other (id integer)')).toBe(0);
    expect(await db.exec('create table copied as select * from items')).toBe(0);
    expect(await db.exec('select * from items')).toBe(0);
    expect(await db.exec('insert into items (id) values (1) on conflict do nothing')).toBe(0);
    expect(
      await db.exec(
        "with x as (select 3 as n) update items set name = 'a' where id < (select n from x)",
      ),
    ).toBe(2);
    const deleted = await db.query('delete from items');
    expect([deleted.changed, deleted.count, deleted.columns]).toEqual([5, 0, []]);
  });

  test('follow a schema that another connection has changed', async () => {
    const db = await openItems(engine);
    await insert(db, 1);
    await using conn = await db.acquire();
    const read = async (on) =>
      (await on.query('select * from items where id = $1', [1])).toObjects();
    expect(await read(conn)).toEqual([{ id: 1, name: null }]);
    await db.exec('alter table items add column size integer default 7');
    expect(await read(conn)).toEqual([{ id: 1, name: null, size: 7 }]);
    await db.exec('alter table items rename column size to weight');
    expect(await conn.transaction(read)).toEqual([{ id: 1, name: null, weight: 7 }]);
  });

  test.each([0, 2])('are right with a statementCache of %i', async (statementCache) => {
    const db = await engine.open({ size: 1, statementCache });
    await using conn = await db.acquire();
    const numbers = Array.from({ length: 60 }, (_, i) => i % 5);
    const sums = numbers.map((n) => conn.one(t.int, `select ${n} + cast($1 as integer)`, [1]));
    expect(await Promise.all(sums)).toEqual(numbers.map((n) => n + 1));
  });

  test('read the same in every way, however large', async () => {
    const db = await engine.open();
    const text = `select i, case when i % 7 > 0 then 'n' || i end as name from ${engine.series(40_000)}`;
    const expected = Array.from({ length: 40_000 }, (_, i) => [
      i + 1,
      (i + 1) % 7 ? `n${i + 1}` : null,
    ]);
    await db.query(text);
    const rows = await db.query(text);
    await db.close();
    const kept = [...rows];
    const reads = [
      rows.toArrays(),
      rows.toObjects().map(Object.values),
      kept.map((row) => row.toArray()),
    ];
    for (const read of reads) expect(JSON.stringify(read)).toBe(JSON.stringify(expected));
  });

  test('show their names and values', async () => {
    const db = await engine.open();
    expect(inspect(await db.query("select 1 as id, 'Ada' as name"))).toContain(
      "id: 1, name: 'Ada'",
    );
  });
});
