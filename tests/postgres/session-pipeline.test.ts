import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { openPool, postgres } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { elsewhere, watched, withItems } from './session-support.ts';

const MODES = [{}, { pooler: true }, { statementCache: 0 }, { statementCache: 1 }];

describe('pipelining', () => {
  test('calls made together share their writes', async () => {
    const { conn, sent } = await watched(await postgres.url());
    const burst = () =>
      Promise.all(
        Array.from({ length: 100 }, (_, i) =>
          conn.one(t.int, `select $1 + ${i % 3}` as string, [i]),
        ),
      );
    await burst();
    sent();
    expect((await burst())[98]).toBe(100);
    expect(sent().writes).toBeLessThanOrEqual(2);
  });

  test.each(MODES)(
    "keeps the order, and one call's error fails no other, with %o",
    async (options) => {
      const { conn } = await withItems(options);
      const calls = Array.from({ length: 120 }, (_, i) => {
        const bad = [
          () => conn.exec("insert into items values (1, 'again')"),
          () => conn.exec('select nothing'),
          () => conn.exec('update items set id = $1', [1.5]),
          () => conn.exec('update items set id = $1', ['one']),
        ];
        if (i % 3 === 0) return kindOf(bad[(i / 3) % 4]!());
        if (i % 3 === 1) return conn.exec('update items set v = $1', [String(i)]);
        return conn.one(t.text, 'select v from items');
      });
      const kinds = ['unique', 'not-found', 'bind', 'data'];
      const expected = calls.map((_, i) => [kinds[(i / 3) % 4], 1, String(i - 1)][i % 3]);
      expect(await Promise.all(calls)).toEqual(expected);
    },
  );

  test('gives each of many callers of one query its own rows, or its own error', async () => {
    const { proxy, sent } = await watched(await postgres.url());
    const db = await openPool(proxy.url, { size: 1, pipeline: true });
    const sql = 'select 60 / $1 from (select 1 as n union all select 2) v where n <= $1 + 1';
    const burst = (divisors: number[]) =>
      Promise.all(divisors.map((n) => db.all(t.int, sql, [n]).catch((e) => e.kind)));
    const good = Array.from({ length: 100 }, (_, i) => [1, -1, 2, 3][i % 4]!);
    const rows = (n: number) => (n === 0 ? 'data' : n < 0 ? [] : [60 / n, 60 / n]);
    await burst(good);
    sent();
    expect(await burst(good)).toEqual(good.map(rows));
    expect(sent().types.match(/S/g)).toHaveLength(100);
    const mixed = good.map((n, i) => (i % 41 === 7 ? 0 : n));
    expect(await burst(mixed)).toEqual(mixed.map(rows));
    void proxy.cutAfter('rk_');
    for (const [i, outcome] of (await burst(good)).entries()) {
      expect(['connection', rows(good[i]!)]).toContainEqual(outcome);
    }
  });

  test('runs no read twice, and gives each its own transaction', async () => {
    const db = await postgres.open({ size: 1, pipeline: true });
    await db.script("create sequence s; create view v as select nextval('s') as n");
    const read = (n: number) => db.one(t.int, 'select n / $1 from v', [n]).catch((e) => e.kind);
    await read(1);
    expect(await Promise.all([1, 1, 1, 0].map(read))).toEqual([2, 3, 4, 'data']);
    expect(await db.one(t.int, 'select last_value from s')).toBeLessThanOrEqual(5);
    await db.script('create view ids as select txid_current() as n');
    const ids = Array.from({ length: 10 }, () => db.one(t.int64, 'select n from ids'));
    expect(new Set(await Promise.all(ids)).size).toBe(10);
  });

  test('gives each read the whole of transaction_timeout', async () => {
    const db = await postgres.open({ size: 1, pipeline: true });
    // Servers before 17 lack the setting, and show the same by the transactions' start times.
    await db.exec(
      "select set_config(name, '500ms', false) from pg_settings where name = 'transaction_timeout'",
    );
    const read = () => db.one(t.text, 'select now()::text from pg_sleep(0.1)');
    await read();
    expect(new Set(await Promise.all(Array.from({ length: 10 }, read))).size).toBe(10);
  });

  test.each(MODES.slice(0, 2))(
    'on shared connections outlasts changes to a table, with %o',
    async (options) => {
      const { url } = await withItems();
      const db = await openPool(url, { ...options, size: 2, pipeline: true });
      let altering = true;
      let written = 0;
      const callers = Array.from({ length: 16 }, async (_, caller) => {
        for (let id = 2 + caller; altering; id += 16, written++) {
          const row = await db.row('insert into items (id) values ($1) returning *', [id]);
          expect(row!.value('id')).toBe(id);
          expect((await db.row('select * from items where id = $1', [id]))!.value('id')).toBe(id);
        }
      });
      const alter = async () => {
        for (let i = 0; i < 6; i++) await elsewhere(url, `alter table items add c${i} int`);
        altering = false;
      };
      await Promise.all([...callers, alter()]);
      expect(await db.one(t.int, 'select count(*) from items')).toBe(written + 1);
    },
  );
});
