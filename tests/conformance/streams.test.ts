import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';

const BLOB_OF_I = {
  sqlite: 'cast(cast(i as text) as blob)',
  duckdb: 'encode(i::text)',
  postgres: "convert_to(i::text, 'UTF8')",
};
const FAILS_AT_50_000 = {
  sqlite: "json(case when i = 50000 then '{' else '1' end)",
  duckdb: "cast(case when i = 50000 then 'x' else '1' end as integer)",
  postgres: '1 / (50000 - i)',
};

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

describe.each(engines)('stream on $name', (engine) => {
  const numbers = (n: number) => `select i from ${engine.series(n)}`;

  test('gives rows that outlive it', async () => {
    const db = await engine.open();
    const text = `select i, ${BLOB_OF_I[engine.name]} from ${engine.series(100_000)}`;
    const rows = await collect(db.stream(text));
    await db.close();
    const intact = rows.filter((row, index) => {
      const blob = Buffer.from(row.get(t.bytes, 1)).toString();
      return row.get(t.int, 0) === index + 1 && blob === String(index + 1);
    });
    expect(intact.length).toBe(100_000);
  });

  test('makes its connection busy, and still gives every row', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    const earlier = insert(conn, 1);
    const stream = conn.stream(numbers(5000));
    await stream.next();
    expect(await kindOf(insert(conn, 2))).toBe('busy');
    expect(await kindOf(conn.stream('select 1').next())).toBe('busy');
    expect(await collect(stream)).toHaveLength(4999);
    expect([await earlier, await ids(conn)]).toEqual([1, [1]]);
  });

  test('frees the connection when a loop is left', async () => {
    const db = await engine.open({ size: 1 });
    for await (const row of db.stream(numbers(2_000_000_000))) {
      expect(row.get(t.int, 0)).toBe(1);
      break;
    }
    expect(db.stats().inUse).toBe(0);
    expect(await kindOf(collect(db.stream(numbers(2_000_000_000)).to(t.bytes)))).toBe('decode');
    expect(await db.one(t.int, 'select 1')).toBe(1);
  });

  test('leaves a transaction usable when a loop is left', async () => {
    const db = await openItems(engine);
    await db.transaction(async (tx) => {
      await insert(tx, 1);
      for await (const row of tx.stream(numbers(2_000_000_000))) if (row) break;
      await insert(tx, 2);
    });
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('throws when its query fails late, and dooms a transaction', async () => {
    const db = await engine.open({ size: 1 });
    const text = `select ${FAILS_AT_50_000[engine.name]} from ${engine.series(100_000)}`;
    const stream = db.stream(text);
    expect(await failure(collect(stream))).toMatchObject({ kind: 'data', sql: text });
    expect(await kindOf(stream.next())).toBe('data');
    expect(await kindOf(db.transaction((tx) => failure(collect(tx.stream(text)))))).toBe(
      'rolled-back',
    );
  });

  test('reports a bad call on its first read', async () => {
    const db = await engine.open();
    expect(await kindOf(db.stream('select $1', [undefined]).next())).toBe('bind');
    expect(await kindOf(db.stream('select * from nowhere').columns())).toBe('not-found');
    expect(await kindOf(db.stream('begin').next())).toBe('unsupported');
    expect(db.stats().inUse).toBe(0);
  });

  test('can be read in any mix of ways', async () => {
    const db = await engine.open();
    const stream = db.stream(numbers(10_000));
    expect((await stream.columns()).map(({ name }) => name)).toEqual(['i']);
    const first = await Promise.all(Array.from({ length: 3000 }, () => stream.next()));
    const rest = (await collect(stream.batches())).flatMap((rows) => rows.to(t.int));
    const all = [...first.map((row) => row.get(t.int, 0)), ...rest];
    expect(all).toEqual(Array.from({ length: 10_000 }, (_, i) => i + 1));
    expect(await stream.next()).toBeNull();
    expect(await db.stream('select 1 as a where 1 = 0').columns()).toMatchObject([{ name: 'a' }]);
  });

  test('never ends short: a read after close is an error', async () => {
    const db = await engine.open({ size: 1 });
    const conn = await db.acquire();
    const waiting = db.stream('select 1');
    const read = kindOf(waiting.next());
    await waiting.close();
    const stream = conn.stream(numbers(100_000));
    await stream.next();
    await conn.release();
    expect([await read, await kindOf(collect(stream))]).toEqual(['closed', 'closed']);
    const leftOpen = await db.transaction((tx) => tx.stream(numbers(10)));
    expect(await kindOf(leftOpen.next())).toBe('closed');
    expect(db.stats()).toMatchObject({ inUse: 0, waiting: 0 });
  });

  test('stops at its signal or timeout', async () => {
    const db = await engine.open({ size: 1 });
    const controller = new AbortController();
    const stream = db.stream(numbers(2_000_000_000), [], { signal: controller.signal });
    await stream.next();
    controller.abort();
    expect(await db.one(t.int, 'select 1')).toBe(1);
    expect(await kindOf(stream.next())).toBe('cancelled');
    const timed = db.stream(numbers(2_000_000_000), [], { timeout: 50 });
    expect(
      await kindOf(async () => {
        while (await timed.next());
      }),
    ).toBe('timeout');
  });

  test('completes a write that is left early', async () => {
    const db = await openItems(engine);
    const text = `insert into items (id) ${numbers(20_000)} returning id`;
    for await (const row of db.stream(text)) if (row) break;
    expect(await ids(db)).toHaveLength(20_000);
  });
});
