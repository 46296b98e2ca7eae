import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { connectTo, elsewhere } from './session-support.ts';

describe.each([{}, { pooler: true }])('a stream with %o', (options) => {
  const open = async () => connectTo(await postgres.url(), options);

  test('makes the server work only for rows that are asked for', async () => {
    const url = await postgres.url();
    const conn = await connectTo(url, options);
    await conn.exec('create sequence made');
    await using stream = conn.stream(`select nextval('made') from ${postgres.series(1e8)}`);
    for (let i = 1; i <= 20_000; i++) await stream.next();
    const [{ last_value }] = await elsewhere(url, 'select last_value from made');
    expect(Number(last_value)).toBeLessThan(30_000);
  });

  test('leaves its transaction usable when it is left early', async () => {
    const conn = await open();
    await conn.exec('create table log (n int)');
    await conn.transaction(async (tx) => {
      for (let round = 0; round < 2; round++) {
        await tx.exec('insert into log values (1)');
        const slow = `select i, pg_sleep(case when i > 1 then 30 else 0 end) from ${postgres.series(1e8)}`;
        for await (const row of tx.stream(slow)) if (row.get(t.int, 0) === 1) break;
      }
    });
    expect(await conn.one(t.int, 'select count(*) from log')).toBe(2);
  });

  test('keeps its batches small when rows suddenly grow, and can be left among them', async () => {
    const conn = await open();
    const sql = `select repeat('x', case when i > 300 then 100000 else 1 end) from ${postgres.series(600)}`;
    const sizes = [];
    for await (const rows of conn.stream(sql).batches())
      sizes.push(rows.to(t.text).join('').length);
    expect(sizes.reduce((a, b) => a + b)).toBe(300 + 300 * 100_000);
    expect(Math.max(...sizes)).toBeLessThan(8_000_000);
    for await (const row of conn.stream(sql)) if (row.get(t.text, 0).length > 1) break;
    expect(await conn.one(t.int, 'select 1')).toBe(1);
  });

  test.each([
    'insert into log select generate_series(1, 1000) returning n',
    'with i as (insert into log select generate_series(1, 1000) returning n) select * from i',
  ])('completes a write that is left early, or says why it failed: %s', async (sql) => {
    const conn = await open();
    await conn.exec('create table log (n int unique deferrable initially deferred)');
    const insert = async () => {
      for await (const row of conn.stream(sql)) if (row) break;
    };
    await insert();
    expect(await kindOf(insert)).toBe('unique');
    expect(await conn.one(t.int, 'select count(*) from log')).toBe(1000);
  });

  test('throws an error that comes late, and a savepoint recovers from it', async () => {
    const conn = await open();
    await conn.transaction(async (tx) => {
      for (let round = 0; round < 2; round++) {
        const read = tx.transaction(async (inner) => {
          const sql = `select 1 / (5000 - i) from ${postgres.series(9000)}`;
          for await (const rows of inner.stream(sql).batches())
            expect(rows.count).toBeGreaterThan(0);
        });
        expect((await failure(read)).code).toBe('22012');
      }
    });
  });

  test('has columns without rows, and takes commands', async () => {
    const conn = await open();
    expect(await conn.stream('select 1 as a where false').columns()).toEqual([
      { name: 'a', type: 'int4' },
    ]);
    const shown = [];
    for await (const row of conn.stream('show client_encoding')) shown.push(row.value(0));
    expect(shown).toEqual(['UTF8']);
  });
});
