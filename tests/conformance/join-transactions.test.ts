import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { latch } from '../support/latch.ts';

const UNDO = new Error('undo');

describe.each(engines)('joinTransactions on $name', (engine) => {
  const open = (options?: object) => openItems(engine, { joinTransactions: true, ...options });

  test('puts every call on the pool into the transaction', async () => {
    const db = await open({ size: 1, acquireTimeout: 2000 });
    const statement = await db.prepare('insert into items (id) values ($1)');
    const work = db.transaction(async () => {
      await Promise.all([insert(db, 1), statement.exec([2])]);
      await db.script('insert into items (id) values (3)');
      await db.batch([sql`insert into items (id) values (4)`]);
      await db.load('items', [{ id: 5 }]);
      const appender = await db.appender('items');
      await appender.appendRow([6, null]);
      await appender.close();
      await db.prepare('select 1');
      const seen = [];
      for await (const id of db.stream('select id from items order by id').to(t.int)) seen.push(id);
      expect(seen).toEqual([1, 2, 3, 4, 5, 6]);
      throw UNDO;
    });
    await expect(work).rejects.toBe(UNDO);
    expect(await ids(db)).toEqual([]);
  });

  test("takes in a call from a type's own function, early in a large result", async () => {
    const db = await open({ size: 2 });
    const calls: Promise<unknown>[] = [];
    const noted = t.int.map((n) => n === 1 && calls.push(insert(db, n)));
    const series = `with recursive s(n) as (select 1 union all select n + 1 from s where n < 600)
      select n from s`;
    const work = db.transaction(async () => {
      await db.all(noted, series);
      expect(await Promise.all(calls)).toHaveLength(1);
      throw UNDO;
    });
    await expect(work).rejects.toBe(UNDO);
    expect(await ids(db)).toEqual([]);
  });

  test('leaves out other callers, other pools and an acquired connection', async () => {
    const [db, other] = [await open(), await open()];
    const [written, checked] = [latch(), latch()];
    const work = db.transaction(async () => {
      await insert(db, 1);
      await insert(other, 2);
      await using conn = await db.acquire();
      expect(await ids(conn)).toEqual([]);
      written.open();
      await checked.opened;
      throw UNDO;
    });
    await Promise.race([written.opened, work]);
    expect(await ids(db)).toEqual([]);
    checked.open();
    await expect(work).rejects.toBe(UNDO);
    expect([await ids(db), await ids(other)]).toEqual([[], [2]]);
  });

  test('nests as a savepoint, by the pool or by the transaction', async () => {
    const db = await open();
    await using conn = await db.acquire();
    await conn.transaction(async (tx) => {
      for (const outer of [db, tx]) {
        const nested = outer.transaction(() => insert(db, 1).then(() => Promise.reject(UNDO)));
        if (engine.savepoints) await expect(nested).rejects.toBe(UNDO);
        else expect(await kindOf(nested)).toBe('unsupported');
      }
      await insert(db, 2);
    });
    expect(await ids(db)).toEqual([2]);
  });

  test('closes a call that outlives the transaction, and never commits it alone', async () => {
    const db = await open();
    const ended = latch();
    const late: Promise<unknown>[] = [];
    await db.transaction(() => {
      for (const call of [
        () => insert(db, 1),
        () => db.transaction((tx) => insert(tx, 2)),
        () => db.load('items', [{ id: 3 }]),
        () => db.stream('insert into items (id) values (4) returning id').next(),
      ]) {
        late.push(kindOf(ended.opened.then(call)));
      }
    });
    ended.open();
    expect(await Promise.all(late)).toEqual(['closed', 'closed', 'closed', 'closed']);
    expect(await ids(db)).toEqual([]);
  });

  test('is off by default', async () => {
    const db = await openItems(engine);
    await db.transaction(async (tx) => {
      await insert(tx, 1);
      expect(await ids(db)).toEqual([]);
    });
  });
});
