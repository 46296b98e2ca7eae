import { setTimeout as sleep } from 'node:timers/promises';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { latch } from '../support/latch.ts';

const boom = new Error('boom');

describe.each(engines)('transaction on $name', (engine) => {
  test('commits, and gives what the callback returned', async () => {
    const db = await openItems(engine);
    expect(await db.transaction(async (tx) => (await insert(tx, 1)) + 41)).toBe(42);
    expect(await ids(db)).toEqual([1]);
  });

  test.each([
    ['unique', 'insert into items (id) values (1)'],
    ['not-found', 'select nothing_here from items'],
    ['syntax', 'selec 1'],
  ])('rejects the commit after a caught %s error', async (kind, statement) => {
    const db = await openItems(engine);
    const error = await failure(
      db.transaction(async (tx) => {
        await insert(tx, 1);
        const first = await failure(tx.exec(statement));
        expect(await failure(insert(tx, 2))).toMatchObject({ kind: 'rolled-back', cause: first });
      }),
    );
    expect(error).toMatchObject({ kind: 'rolled-back', cause: { kind } });
    expect(await ids(db)).toEqual([]);
  });

  test('is doomed by a call that was not awaited', async () => {
    const db = await openItems(engine);
    let kinds;
    const outcome = db.transaction((tx) => {
      kinds = Promise.all([insert(tx, 1), kindOf(insert(tx, 1)), kindOf(insert(tx, 2))]);
    });
    expect(await kindOf(outcome)).toBe('rolled-back');
    expect(await kinds).toEqual([1, 'unique', 'rolled-back']);
    expect(await ids(db)).toEqual([]);
  });

  test('is not doomed by errors that the engine never raised', async () => {
    const db = await openItems(engine);
    await db.transaction(async (tx) => {
      await insert(tx, 1);
      await insert(tx, 2);
      const text = 'insert into items values ($1, $2)';
      expect(await kindOf(tx.exec(text, [3]))).toBe('bind');
      expect(await kindOf(tx.exec(text, [3, '\ud800']))).toBe('bind');
      expect(await kindOf(tx.exec(text))).toBe('bind');
      expect(await kindOf(tx.all(t.text, 'select name from items'))).toBe('decode');
      expect(await kindOf(tx.row('select id from items'))).toBe('too-many-rows');
      expect(await kindOf(tx.exec('select 1', [], { signal: AbortSignal.abort() }))).toBe(
        'cancelled',
      );
    });
    expect(await ids(db)).toEqual([1, 2]);
  });

  test("rolls back with the callback's own error, and spares other callers", async () => {
    const db = await openItems(engine);
    let other;
    const outcome = db.transaction(async (tx) => {
      await insert(tx, 1);
      other = insert(db, 9);
      await sleep(20);
      await insert(tx, 2);
      throw boom;
    });
    await expect(outcome).rejects.toBe(boom);
    await other;
    expect(await ids(db)).toEqual([9]);
  });

  test('retries conflicts without starving timers', async () => {
    const db = await engine.open();
    await db.script('create table counter (n integer); insert into counter values (0)');
    let ticks = 0;
    const timer = setInterval(() => ticks++, 5);
    const increment = () =>
      db.transaction(
        async (tx) => {
          const n = await tx.one(t.int, 'select n from counter');
          await tx.exec('update counter set n = $1', [n + 1]);
        },
        { isolation: 'repeatable-read', retries: 100 },
      );
    let rounds = 0;
    // These loops end only if the timer gets its turns.
    for (; ticks < 2; rounds++) await Promise.all(Array.from({ length: 50 }, increment));
    for (const before = ticks; ticks === before;) await db.query('select 1');
    clearInterval(timer);
    expect(await db.one(t.int, 'select n from counter')).toBe(50 * rounds);
    expect(db.stats()).toMatchObject({ inUse: 0, waiting: 0 });
  });

  test('refuses writes when readOnly, and only then', async () => {
    const db = await openItems(engine, { size: 1 });
    expect(await kindOf(db.transaction((tx) => insert(tx, 1), { readOnly: true }))).toBe('denied');
    expect(await db.transaction((tx) => ids(tx), { readOnly: true })).toEqual([]);
    expect(await insert(db, 1)).toBe(1);
  });

  test('is closed once its callback has returned', async () => {
    const db = await openItems(engine);
    const tx = await db.transaction((tx) => tx);
    expect(await kindOf(insert(tx, 1))).toBe('closed');
    expect(await kindOf(tx.commit())).toBe('closed');
    expect(await kindOf(tx.rollback())).toBe('closed');
    expect(await ids(db)).toEqual([]);
  });

  test('does not resolve after a rollback inside its callback', async () => {
    const db = await openItems(engine);
    const outcome = db.transaction(async (tx) => {
      await insert(tx, 1);
      await tx.rollback();
    });
    expect(await kindOf(outcome)).toBe('rolled-back');
    expect(await ids(db)).toEqual([]);
  });

  test('refuses statements that would end it', async () => {
    const db = await openItems(engine);
    const refused = await failure(db.exec('/* now */ BEGIN'));
    expect(refused).toMatchObject({
      kind: 'unsupported',
      message: expect.stringContaining('transaction(fn)'),
    });
    await db.transaction(async (tx) => {
      await insert(tx, 1);
      for (const text of ['commit', 'end', 'rollback', 'begin']) {
        expect(await kindOf(tx.exec(text))).toBe('unsupported');
      }
      const error = await failure(tx.script('insert into items (id) values (2);\ncommit'));
      expect(error).toMatchObject({ kind: 'unsupported', line: 2 });
    });
    expect(await ids(db)).toEqual([1]);
  });

  test('is rolled back at its timeout, even if the callback never returns', async () => {
    const db = await openItems(engine, { size: 1 });
    const stuck = async (tx) => (await insert(tx, 1), new Promise(() => {}));
    expect(await kindOf(db.transaction(stuck, { timeout: 100 }))).toBe('timeout');
    expect(await ids(db)).toEqual([]);
  });

  test('does not commit after its signal', async () => {
    const db = await openItems(engine);
    const controller = new AbortController();
    const work = async (tx) => (await insert(tx, 1), controller.abort(boom));
    const error = await failure(db.transaction(work, { signal: controller.signal }));
    expect(error).toMatchObject({ kind: 'cancelled', cause: boom });
    expect(await ids(db)).toEqual([]);
  });

  test('takes in the calls made on its connection', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    const outcome = conn.transaction(async () => {
      await insert(conn, 1);
      expect(await kindOf(conn.begin())).toBe('busy');
      throw boom;
    });
    const later = insert(conn, 2);
    await expect(outcome).rejects.toBe(boom);
    await later;
    await Promise.all([3, 4].map((id) => conn.transaction((tx) => insert(tx, id))));
    expect(await ids(conn)).toEqual([2, 3, 4]);
  });

  test('from begin: commits, or rolls back when disposed', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    {
      await using tx = await conn.begin();
      await Promise.all([insert(tx, 1), insert(conn, 2)]);
      expect(await kindOf(conn.exec('commit'))).toBe('unsupported');
    }
    await using tx = await conn.begin();
    await Promise.all([insert(tx, 3), tx.commit()]);
    expect(await ids(db)).toEqual([3]);
  });

  test('from begin: frees its locks at its signal, and stores nothing after', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    const controller = new AbortController();
    const tx = await conn.begin({ signal: controller.signal });
    await insert(tx, 1);
    controller.abort();
    expect(await kindOf(insert(conn, 2))).toBe('cancelled');
    await insert(db, 1);
    expect(await failure(tx.commit())).toMatchObject({ cause: { kind: 'cancelled' } });
    await insert(conn, 3);
    expect(await ids(db)).toEqual([1, 3]);
  });

  test("by the caller's own statements keeps the same promise", async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    await conn.exec('begin');
    await insert(conn, 1);
    await failure(conn.exec('select nothing_here'));
    expect(await kindOf(conn.exec('commit'))).toBe('rolled-back');
    await conn.exec('begin');
    await failure(conn.exec('select nothing_here'));
    await conn.exec('rollback');
    await Promise.all([conn.exec('begin'), insert(conn, 2), conn.exec('commit')]);
    expect(await ids(db)).toEqual([2]);
  });
});

describe.each(engines.filter((engine) => engine.savepoints))('savepoint on $name', (engine) => {
  test('recovers from an error, caught inside it or outside', async () => {
    const db = await openItems(engine);
    await db.transaction(async (tx) => {
      await insert(tx, 1);
      expect(await kindOf(tx.transaction((inner) => insert(inner, 1)))).toBe('unique');
      const swallowing = async (inner) => (await insert(inner, 2), failure(insert(inner, 1)));
      expect(await kindOf(tx.transaction(swallowing))).toBe('rolled-back');
      await tx.transaction(async (inner) => {
        await insert(inner, 3);
        await failure(inner.transaction((deepest) => insert(deepest, 3)));
      });
    });
    expect(await ids(db)).toEqual([1, 3]);
  });

  test('takes turns with its siblings', async () => {
    const db = await openItems(engine);
    const failing = async (inner) => (await insert(inner, 1), Promise.reject(boom));
    await db.transaction((tx) =>
      Promise.all([
        tx.transaction(failing).catch(() => {}),
        tx.transaction((inner) => insert(inner, 2)),
      ]),
    );
    expect(await ids(db)).toEqual([2]);
  });

  test('makes the outer transaction busy', async () => {
    const db = await openItems(engine, { acquireTimeout: 100 });
    await db.transaction((tx) =>
      tx.transaction(async (inner) => {
        expect(await kindOf(insert(tx, 1))).toBe('busy');
        expect(await kindOf(tx.commit())).toBe('busy');
        expect(await kindOf(tx.transaction(() => {}))).toBe('busy');
        await insert(inner, 2);
      }),
    );
    expect(await ids(db)).toEqual([2]);
  });

  test('is waited for by the commit', async () => {
    const db = await openItems(engine);
    const { open, opened } = latch();
    await db.transaction((tx) => {
      void tx.transaction(async (inner) => (await opened, insert(inner, 1)));
      setImmediate(open);
    });
    expect(await ids(db)).toEqual([1]);
  });

  test('cannot raise the isolation', async () => {
    const db = await openItems(engine);
    const nest = (tx) => kindOf(tx.transaction(() => {}, { isolation: 'serializable' }));
    expect(await db.transaction(nest)).toBe('unsupported');
  });

  test('leaves nothing if a deferred constraint fails the commit', async () => {
    const db = await openItems(engine, { size: 1 });
    await db.exec(
      'create table parts (item integer references items deferrable initially deferred)',
    );
    const orphan = async (tx) => (await insert(tx, 1), tx.exec('insert into parts values (7)'));
    expect(await kindOf(db.transaction(orphan))).toBe('foreign-key');
    expect(await ids(db)).toEqual([]);
  });
});

test('duckdb has neither savepoints nor serializable, and is not doomed by asking', async () => {
  const db = await openItems(duckdb);
  expect(await kindOf(db.transaction(() => {}, { isolation: 'serializable' }))).toBe('unsupported');
  await db.transaction(async (tx) => {
    await insert(tx, 1);
    expect(await kindOf(tx.transaction(() => {}))).toBe('unsupported');
  });
  expect(await ids(db)).toEqual([1]);
});
