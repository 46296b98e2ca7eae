import { DbError, t, type Tx } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { latch } from '../support/latch.ts';

describe.each(engines)('outcomes on $name', (engine) => {
  test('a transaction that has committed never runs again', async () => {
    const db = await openItems(engine);
    const conflict = new DbError('conflict', 'from later work');
    let runs = 0;
    const work = async (tx: Tx) => {
      await insert(tx, ++runs);
      // It need not even be awaited.
      void tx.commit();
      throw conflict;
    };
    await expect(db.transaction(work, { retries: 2 })).rejects.toBe(conflict);
    expect(await ids(db)).toEqual([1]);
  });

  test('one that its callback rolled back may run again', async () => {
    const db = await openItems(engine);
    let runs = 0;
    const work = async (tx: Tx) => {
      await insert(tx, ++runs);
      if (runs > 1) return;
      await tx.rollback();
      throw new DbError('conflict', 'try again');
    };
    await db.transaction(work, { retries: 2 });
    expect(await ids(db)).toEqual([2]);
  });

  test('a transaction that is stopped after its commit does not claim to have stored nothing', async () => {
    const db = await openItems(engine);
    const stop = new AbortController();
    const work = async (tx: Tx) => {
      await insert(tx, 1);
      await tx.commit();
      stop.abort();
      await latch().opened;
    };
    const error = await failure(db.transaction(work, { signal: stop.signal }));
    expect(error).toMatchObject({ kind: 'cancelled', outcomeUnknown: true });
    expect(await ids(db)).toEqual([1]);
  });

  test('nor does a write whose rows cannot be read', async () => {
    const db = await openItems(engine);
    const write = (id: number) =>
      `insert into items values (${id}, 'a'), (${id + 1}, 'b') returning name`;
    const errors = [
      await failure(db.all(t.int, write(1))),
      await failure(db.one(t.text, write(3))),
      await failure(db.stream(write(5)).to(t.int)[Symbol.asyncIterator]().next()),
      await failure(db.all(t.int, 'select max(name) from items')),
    ];
    expect(errors.map(({ kind, outcomeUnknown }) => [kind, outcomeUnknown])).toEqual([
      ['decode', true],
      ['too-many-rows', true],
      ['decode', true],
      ['decode', undefined],
    ]);
    expect(await ids(db)).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test.each([
    ['insert into items (id) values (1)', true],
    ['begin; insert into items (id) values (1); commit; begin', true],
    ['begin; insert into items (id) values (1)', undefined],
    ['begin; insert into items (id) values (1); rollback', undefined],
    ['select * from items', undefined],
  ])('a script that fails after "%s" says whether it stored', async (start, stored) => {
    const db = await openItems(engine);
    const error = await failure(db.script(`${start}; select * from missing`));
    expect([error.kind, error.outcomeUnknown]).toEqual(['not-found', stored]);
    expect(await ids(db)).toEqual(stored ? [1] : []);
  });
});

describe('AND CHAIN', () => {
  async function failedTransaction(engine: (typeof engines)[number]) {
    const db = await openItems(engine);
    const conn = await db.acquire();
    await conn.exec('begin');
    await insert(conn, 1);
    expect(await kindOf(insert(conn, 1))).toBe('unique');
    return { db, conn };
  }

  test.each([
    ['rollback and chain', undefined, []],
    ['ABORT TRANSACTION /* x */ AND CHAIN', undefined, []],
    ['commit and chain', 'rolled-back', []],
    ['rollback and no chain', undefined, [2]],
    ['commit and no chain', 'rolled-back', [2]],
  ])('after an error, %s does as PostgreSQL does', async (statement, kind, stored) => {
    const { db, conn } = await failedTransaction(postgres);
    expect(
      await conn.exec(statement).then(
        () => undefined,
        (error) => error.kind,
      ),
    ).toBe(kind);
    await insert(conn, 2);
    await conn.exec('rollback');
    await conn.release();
    expect(await ids(db)).toEqual(stored);
  });

  test('the transaction that a commit chains is watched like any other', async () => {
    const db = await openItems(postgres);
    await using conn = await db.acquire();
    await conn.script('begin; insert into items (id) values (1); commit and chain');
    await insert(conn, 2);
    expect(await kindOf(insert(conn, 1))).toBe('unique');
    expect(await kindOf(conn.exec('commit'))).toBe('rolled-back');
    expect(await ids(db)).toEqual([1]);
  });

  test.each([sqlite, duckdb])(
    '$name lacks it, and the transaction stays failed',
    async (engine) => {
      const { conn } = await failedTransaction(engine);
      expect(await kindOf(conn.exec('rollback and chain'))).toBe('syntax');
      expect(await kindOf(insert(conn, 2))).toBe('rolled-back');
      await conn.exec('rollback');
      await conn.release();
    },
  );
});

describe('with pipeline, a call by the holder of a lock is not put behind one that waits for it', () => {
  const LOCK = "update items set name = 'first'";

  test.each(['transaction', 'begin'])('in %s', async (how) => {
    const db = await openItems(postgres, {
      pipeline: true,
      size: 2,
      eager: 2,
      acquireTimeout: 200,
    });
    await insert(db, 1);
    let waiting!: Promise<number>;
    const work = async (tx: Tx) => {
      await tx.exec(LOCK);
      waiting = db.exec("update items set name = 'second'");
      expect(await kindOf(insert(db, 2))).toBe('pool-timeout');
    };
    if (how === 'transaction') await db.transaction(work);
    else {
      await using conn = await db.acquire();
      const tx = await conn.begin();
      await work(tx);
      await tx.commit();
    }
    expect(await waiting).toBe(1);
    expect(await ids(db)).toEqual([1]);
  });
});
