import { DbError, NoRowsError, sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { insert, openItems } from '../support/items.ts';

describe.each(engines)('everyday calls on $name', (engine) => {
  test('exactlyOne tells no row from a NULL, from two rows and from a missing table', async () => {
    const db = await openItems(engine);
    await db.exec("insert into items values (1, null), (2, 'b')");
    const upTo = 'select name from items where id <= $1';
    const typed = await db.prepare(upTo, { row: t.text.orNull });
    const untyped = await db.prepare(upTo);
    for (const [find, first] of [
      [(id: number) => db.exactlyOne(t.text.orNull, upTo, [id]), null],
      [(id: number) => typed.exactlyOne([id]), null],
      [(id: number) => untyped.exactlyOne([id]), { name: null }],
    ] as const) {
      expect(await find(1)).toEqual(first);
      expect(await kindOf(find(2))).toBe('too-many-rows');
      const error = await failure(find(0));
      expect(error).toBeInstanceOf(NoRowsError);
      expect(error).toMatchObject({
        name: 'NoRowsError',
        kind: 'not-found',
        sql: upTo,
        engine: engine.name,
      });
    }
    const missing = await failure(db.exactlyOne(t.int, 'select id from absent'));
    expect(missing.constructor).toBe(DbError);
  });

  test('a NoRowsError leaves a transaction usable', async () => {
    const db = await openItems(engine);
    await db.transaction(async (tx) => {
      await failure(tx.exactlyOne(t.int, 'select id from items'));
      await insert(tx, 1);
    });
    expect(await db.exactlyOne({ id: t.int }, sql`select id from items`)).toEqual({ id: 1 });
  });

  test('objects gives untyped rows', async () => {
    const db = await openItems(engine);
    expect(await db.objects('select * from items')).toEqual([]);
    await insert(db, 1);
    const rows = [{ id: 1, name: null }];
    expect(await db.objects('select * from items where id = :id', { id: 1 })).toEqual(rows);
    expect(await db.objects(sql`select * from items`, { timeout: 30_000 })).toEqual(rows);
    expect(await kindOf(db.objects('select 1 as a, 2 as a'))).toBe('decode');
  });

  test("Rows.lastInsertRowid is the statement's own rowid, where there are rowids", async () => {
    const db = await openItems(engine, { size: 1 });
    await db.exec('create table big (id integer primary key, n integer)');
    const rowids = [];
    for (const text of [
      'insert into items (id) values (6), (7)',
      'insert into items (id) values (8) returning id',
      'insert into items (id) values (6) on conflict do nothing',
      "insert into items (id) values (6) on conflict (id) do update set name = 'a'",
      "update items set name = 'b'",
      'select 1',
      'insert into big values (8, 1)',
    ]) {
      rowids.push((await db.query(text)).lastInsertRowid ?? 'none');
    }
    const expected = [7, 8, 'none', 'none', 'none', 'none', 8];
    expect(rowids).toEqual(engine.name === 'sqlite' ? expected : expected.map(() => 'none'));
  });

  test('Rows.command is the verb of the main statement', async () => {
    const db = await openItems(engine);
    const commands = {
      CREATE: 'create table other (a integer)',
      INSERT: '/* select */ with one as (select 1 as n) insert into items (id) select n from one',
      UPDATE: "Update items set name = 'a' returning id",
      SELECT: 'select * from items',
      DELETE: 'delete from items',
    };
    for (const [command, text] of Object.entries(commands)) {
      expect((await db.query(text)).command).toBe(command);
    }
  });

  test('the last of two columns with one name wins only when asked', async () => {
    const db = await engine.open();
    const rows = await db.query('select 1 as a, 2 as b, 3 as a');
    expect(JSON.stringify(rows.toObjects({ duplicates: 'last' }))).toBe('[{"a":3,"b":2}]');
    expect(rows.next()!.toObject({ duplicates: 'last' })).toEqual({ a: 3, b: 2 });
    expect(await kindOf(() => rows.toObjects())).toBe('decode');
    expect(await kindOf(() => rows.toObjects({ duplicates: 'first' as never }))).toBe('config');
  });
});
