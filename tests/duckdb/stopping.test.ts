import { stat } from 'node:fs/promises';
import { t } from 'rowkit';
import { describe, expect, test, vi } from 'vitest';
import { kindOf } from '../support/failure.ts';
import { collect, ENDLESS, openDuckdb } from './database.ts';

describe('on duckdb', () => {
  test('a timeout stops a huge cross join, a stream and a script', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    const join = 'select sum(a.range * b.range % 7) from range(1000000) a, range(1000000) b';
    expect(await kindOf(db.query(join, [], { timeout: 100 }))).toBe('timeout');
    expect(await kindOf(collect(db.stream(ENDLESS, [], { timeout: 50 })))).toBe('timeout');
    expect(await kindOf(db.script(`select 1; ${ENDLESS}`, { timeout: 50 }))).toBe('timeout');
    expect(await db.one(t.int, 'select 1')).toBe(1);
  });

  test('an abort is never lost before the query starts, and never hits the next one', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await using conn = await db.acquire();
    for (let i = 0; i < 200; i++) {
      const controller = new AbortController();
      const text = i % 20 === 0 ? `${ENDLESS} where i > $1` : 'select $1::int';
      const first = conn
        .query(text, [i], { signal: controller.signal })
        .catch((error) => error.kind);
      const next = conn.one(t.int, 'select count(*) from range(5000)');
      if (i % 3 === 0) controller.abort();
      else setImmediate(() => controller.abort());
      expect(await next).toBe(5000);
      if (i % 20 === 0) expect(await first).toBe('cancelled');
    }
  });

  test('leaving a stream stops its work, and its transaction goes on', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.exec('create table t (a int)');
    const sparse = 'from range(1000000000000) r(i) where hash(i) = 0 or i < 400000';
    await db.transaction(async (tx) => {
      await tx.exec('insert into t values (1)');
      for await (const row of tx.stream(sparse)) if (row) break;
      await tx.exec('insert into t values (2)');
    });
    for await (const row of db.stream(sparse)) if (row) break;
    expect(await db.all(t.int, 'from t')).toEqual([1, 2]);
  });

  test("long queries starve neither the last connection nor Node's threads", async () => {
    const db = await openDuckdb(':memory:', { size: 7, eager: 7, settings: { threads: 2 } });
    await db.exec('create table t (a int primary key)');
    const controller = new AbortController();
    const long = Array.from({ length: 6 }, (_, i) =>
      i % 2 === 0
        ? kindOf(db.query(ENDLESS, [], controller))
        : kindOf(db.query(`${ENDLESS} where i > $1`, [i], controller)),
    );
    await vi.waitFor(() => expect(db.stats().inUse).toBe(6));
    expect(await db.exec('insert into t values (1)')).toBe(1);
    expect(await db.exec('insert into t values ($1)', [2])).toBe(1);
    expect(await kindOf(db.exec('insert into t values (1)'))).toBe('unique');
    expect(await kindOf(db.exec('insert into t values ($1)', [2]))).toBe('unique');
    await db.transaction((tx) => tx.load('t', [[3]]));
    expect(await collect(db.stream('from t order by a').to(t.int))).toEqual([1, 2, 3]);
    expect(await kindOf(db.query(ENDLESS, [], { timeout: 100 }))).toBe('timeout');
    expect((await stat('.')).isDirectory()).toBe(true);
    controller.abort();
    expect(await Promise.all(long)).toEqual(Array(6).fill('cancelled'));
  });

  test('closing the pool ends a query, a stream and an appender that are under way', async () => {
    const db = await openDuckdb(':memory:', { onWarning: () => {} });
    const kept = await db.connect();
    await db.exec('create table t (a int)');
    const query = kindOf(db.query(ENDLESS));
    await db.stream('from range(100000000)').next();
    const appender = await db.appender('t');
    await appender.appendRows(Array.from({ length: 5000 }, (_, i) => [i]));
    await db.close({ timeout: 50 });
    expect(await query).toBe('cancelled');
    expect(await kept.one(t.int, 'select count(*) from t')).toBe(0);
    await kept.close();
  });
});
