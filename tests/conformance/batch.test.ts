import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';

const add = (id: unknown) => sql`insert into items (id) values (${id})`;

// The second time round, every statement is cached.
describe.each(engines)('batch on $name', (engine) => {
  test('gives the rows of each statement, which sees those before it', async () => {
    const db = await openItems(engine, { size: 1 });
    for (const id of [1, 2]) {
      const [added, listed] = await db.batch([add(id), 'select max(id) from items']);
      expect([added.command, added.changed, listed.to(t.int)]).toEqual(['INSERT', 1, [id]]);
    }
    expect(await db.batch([])).toEqual([]);
    const [, , made] = await db.batch([
      sql`create table made (n integer)`,
      sql`insert into made values (${3})`,
      sql`select n from made`,
    ]);
    expect(made.toArrays()).toEqual([[3]]);
  });

  test('stores nothing if one fails, and says which', async () => {
    const db = await openItems(engine, { size: 1 });
    for (const [bad, kind] of [
      [add(1), 'unique'],
      [add(t.int.of(1.5)), 'bind'],
      [add(undefined), 'bind'],
      [sql`selec`, 'syntax'],
      [sql`commit`, 'unsupported'],
    ] as const) {
      for (let round = 0; round < 2; round++) {
        const error = await failure(db.batch([add(1), add(2), bad, add(3)]));
        expect(error).toMatchObject({
          kind,
          index: 2,
          sql: bad.render().text,
          engine: engine.name,
        });
      }
    }
    expect(await ids(db)).toEqual([]);
    expect(db.metrics()).toMatch(/dirty_total\S* 0/);
  });

  test("is part of an open transaction, which the engine's error fails", async () => {
    const db = await openItems(engine, { size: 1 });
    await using conn = await db.acquire();
    const tx = await conn.begin();
    await tx.batch([add(1), add(2)]);
    await tx.rollback();
    const work = conn.transaction(async (tx) => {
      await insert(tx, 1);
      expect(await kindOf(tx.batch([add(2), add(1)]))).toBe('unique');
    });
    expect(await kindOf(work)).toBe('rolled-back');
    await conn.transaction((tx) => tx.batch([add(3)]));
    expect(await ids(conn)).toEqual([3]);
  });

  test('never leaves a part of itself in a transaction', async () => {
    const db = await openItems(engine);
    const work = db.transaction(async (tx) => {
      await insert(tx, 1);
      expect(await kindOf(tx.batch([add(2), add(t.int.of(0.5))]))).toBe('bind');
    });
    await (engine.savepoints ? work : expect(kindOf(work)).resolves.toBe('rolled-back'));
    expect(await ids(db)).toEqual(engine.savepoints ? [1] : []);
  });

  test('keeps its place among the calls of a connection', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    const calls = [insert(conn, 1), conn.batch([add(2), add(2)]), insert(conn, 3)];
    await Promise.allSettled(calls);
    expect(await ids(db)).toEqual([1, 3]);
  });

  test('is bounded as a whole, and refuses bad arguments', async () => {
    const db = await openItems(engine);
    const rows = engine.name === 'sqlite' ? 1e6 : 1e11;
    const slow = sql.raw(`select count(*) from ${engine.series(rows)}`);
    expect(await kindOf(db.batch([add(1), slow, add(2)], { timeout: 20 }))).toBe('timeout');
    expect(await kindOf(db.batch([add(1)], { signal: AbortSignal.abort() }))).toBe('cancelled');
    expect(await kindOf(db.batch(add(1) as never))).toBe('config');
    expect(await failure(db.batch([add(1), null as never]))).toMatchObject({ index: 1 });
    expect(await ids(db)).toEqual([]);
  });
});
