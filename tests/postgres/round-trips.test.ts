import { sql, t } from 'rowkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openPool, postgres } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { elsewhere } from './session-support.ts';

/** A pool of one connection through a proxy, on a table `t`. */
async function watchedPool() {
  const url = await postgres.url();
  await elsewhere(url, 'create table t (n int)');
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.close());
  const db = await openPool(proxy.url, { size: 1 });
  const stored = async () => (await elsewhere(url, 'select n from t order by n')).map(({ n }) => n);
  return { url, proxy, db, stored };
}

type Pool = Awaited<ReturnType<typeof watchedPool>>['db'];
const insert = (n: number) => sql`insert into t values (${n})`;

test.each<[string, number, (db: Pool) => Promise<unknown>]>([
  [
    'two writes in a transaction',
    3,
    (db) => db.transaction(async (tx) => [await tx.exec(insert(1)), await tx.exec(insert(2))]),
  ],
  ['a batch', 1, (db) => db.batch([insert(1), sql`select count(*) from t`])],
  [
    'a short stream',
    2,
    async (db) => {
      for await (const row of db.stream('select generate_series(1, $1::int)', [50])) row.value(0);
    },
  ],
  ['a short load', 3, (db) => db.load('t', [[1], [2], [3]])],
])('once cached, %s takes %i round trips', async (_, expected, work) => {
  const { db, proxy } = await watchedPool();
  for (let i = 0; i < 2; i++) await work(db);
  let trips = 0;
  let last = 'reply';
  proxy.tap((_, direction) => {
    if (direction === 'request' && last !== 'request') trips++;
    last = direction;
  });
  await work(db);
  expect(trips).toBe(expected);
});

describe('a transaction whose BEGIN travels with its first call', () => {
  type Tx = Parameters<Parameters<Pool['transaction']>[0]>[0];
  test.each<[string, (tx: Tx) => Promise<unknown>]>([
    ['a cached statement', (tx) => tx.exec(insert(1))],
    ['a new statement', (tx) => tx.exec('insert into t select 1')],
    ['a load', (tx) => tx.load('t', [[1]])],
    ['a savepoint', (tx) => tx.transaction((inner) => inner.exec(insert(1)))],
    [
      'the first call that is not refused',
      async (tx) => {
        await failure(tx.exec(insert(9), { signal: AbortSignal.abort() }));
        await tx.exec(insert(1));
      },
    ],
  ])('moves unseen from a dead connection, at %s', async (_, first) => {
    const { db, proxy, stored } = await watchedPool();
    await db.exec(insert(0));
    let runs = 0;
    await db.transaction(async (tx) => {
      runs++;
      void proxy.cutAfter('begin');
      await first(tx);
      await tx.exec(insert(2));
      expect(await tx.one(t.int, 'select count(*) from t')).toBe(3);
      expect(await stored()).toEqual([0]);
    });
    expect([runs, await stored()]).toEqual([1, [0, 1, 2]]);
  });

  test('does not move on without a call that was lost', async () => {
    const { db, proxy, stored } = await watchedPool();
    await db.exec(insert(0));
    const work = async (tx: Tx) => {
      void proxy.cutAfter('begin');
      const refused = tx.exec(insert(9), { signal: AbortSignal.abort() });
      await Promise.allSettled([refused, tx.exec(insert(1))]);
      await tx.exec(insert(2));
    };
    const committed = await db.transaction(work).then(
      () => true,
      () => false,
    );
    expect(await stored()).toEqual(committed ? [0, 1, 2] : [0]);
  });

  test('does not move once the server has begun it', async () => {
    const { db, stored } = await watchedPool();
    const kill = 'select pg_terminate_backend(pg_backend_pid() * $1)';
    await db.query(kill, [0]);
    const error = await failure(
      db.transaction((tx) => Promise.all([tx.query(kill, [1]), tx.exec(insert(1))])),
    );
    expect(error.kind).toBe('connection');
    expect(await stored()).toEqual([]);
  });

  test('keeps its options when that statement is stale', async () => {
    const { url, db, stored } = await watchedPool();
    await db.exec(insert(0));
    await elsewhere(url, 'alter table t alter n type int8');
    const work = async (tx: Tx) => {
      await Promise.all([tx.exec(insert(1)), tx.exec(insert(2))]);
      expect(await tx.one(t.text, 'show transaction_isolation')).toBe('serializable');
      await tx.rollback();
    };
    await failure(db.transaction(work, { isolation: 'serializable' }));
    expect(await stored()).toEqual(['0']);
  });
});

test('a large result is built as it arrives, and a value that cannot be read fails it', async () => {
  const db = await postgres.open({ size: 1, read: { int8: t.int64 } });
  const series = 'select i::int8, nullif(i, $1) as n from generate_series(1, 5000) i';
  const expected = Array.from({ length: 5000 }, (_, i) => ({ i: BigInt(i + 1), n: i + 1 }));
  expect(await db.objects(series, [0])).toEqual(expected);
  for (const at of [7, 5000]) {
    expect(await failure(db.all({ n: t.int }, series, [at]))).toMatchObject({
      kind: 'decode',
      column: 'n',
    });
  }
  expect(await db.all({ i: t.int64, n: t.int }, series, [0])).toEqual(expected);
});
