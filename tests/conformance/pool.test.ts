import { connect, open, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { engines, openPool } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { latch } from '../support/latch.ts';

describe.each(engines)('pool on $name', (engine) => {
  test('never hands out a connection inside a transaction', async () => {
    const warnings = [];
    const db = await openItems(engine, { size: 1, onWarning: (warning) => warnings.push(warning) });
    const first = await db.acquire();
    await first.exec('begin');
    await insert(first, 1);
    void first.release();
    const second = await db.acquire();
    const tx = await second.begin();
    await insert(tx, 2);
    await second.release();
    expect(await kindOf(tx.commit())).toBe('closed');
    await db.transaction((tx) => insert(tx, 3));
    expect(await ids(db)).toEqual([3]);
    expect(warnings).toHaveLength(2);
    expect(db.metrics()).toMatch(/^rowkit_pool_dirty_total\S* 2$/m);
  });

  test('kills a released handle, and ignores its second release', async () => {
    const db = await openItems(engine, { size: 1 });
    const first = await db.acquire();
    void first.release();
    expect(db.stats()).toEqual({ size: 1, idle: 1, inUse: 0, waiting: 0 });
    await using second = await db.acquire();
    await first.release();
    await first.close();
    expect(db.stats()).toEqual({ size: 1, idle: 0, inUse: 1, waiting: 0 });
    const late = [
      insert(first, 1),
      first.begin(),
      first.stream('select 1').next(),
      first.script(''),
    ];
    expect(await Promise.all(late.map(kindOf))).toEqual(late.map(() => 'closed'));
    expect(await ids(second)).toEqual([]);
  });

  test('lets the calls on a connection finish, in order, before it goes back', async () => {
    const db = await openItems(engine, { size: 1 });
    const conn = await db.acquire();
    const calls = [1, 2, 3].flatMap((id) => [insert(conn, id), ids(conn)]);
    void conn.release();
    expect(await ids(db)).toEqual([1, 2, 3]);
    expect(await Promise.all(calls)).toEqual([1, [1], 1, [1, 2], 1, [1, 2, 3]]);
  });

  test('bounds the wait, and serves waiters in order', async () => {
    const db = await engine.open({ size: 1, acquireTimeout: 300, maxWaiting: 5 });
    const held = await db.acquire();
    const error = await failure(db.acquire());
    expect(error.kind).toBe('pool-timeout');
    expect(error.message).toContain('1 of 1 in use, 1 waiting');
    expect(await kindOf(db.query('select 1', [], { timeout: 10 }))).toBe('timeout');

    const order = [];
    const controller = new AbortController();
    const waiters = [1, 2, 3, 4, 5].map(async (n) => {
      await using conn = await db.acquire(n === 3 ? { signal: controller.signal } : {});
      order.push(conn.engine && n);
    });
    expect(await kindOf(db.query('select 1'))).toBe('limit');
    controller.abort();
    expect(await kindOf(waiters[2])).toBe('cancelled');
    expect(db.stats().waiting).toBe(4);
    await held.release();
    await Promise.allSettled(waiters);
    expect(order).toEqual([1, 2, 4, 5]);
  });

  test('grows to its size and no further', async () => {
    let opened = 0;
    const db = await engine.open({ size: 3, eager: 2, onConnect: () => opened++ });
    expect(db.stats()).toEqual({ size: 2, idle: 2, inUse: 0, waiting: 0 });
    const held = await Promise.all([db.acquire(), db.acquire(), db.acquire()]);
    const numbers = Array.from({ length: 200 }, (_, i) => i);
    const answers = Promise.all(
      numbers.map((i) => db.one(t.int, 'select cast($1 as integer)', [i])),
    );
    await Promise.all(held.map((conn) => conn.release()));
    expect(await answers).toEqual(numbers);
    expect(opened).toBe(3);
  });

  test('replaces a connection that was closed', async () => {
    const db = await openItems(engine, { size: 1 });
    const conn = await db.acquire();
    await conn.exec('create temp table mine (id integer)');
    await conn.close();
    expect(await kindOf(db.query('select * from mine'))).toBe('not-found');
    expect(db.stats().size).toBe(1);
  });

  test('runs onFirstConnect once, before anything else', async () => {
    const events = [];
    await engine.open({
      eager: 3,
      onFirstConnect: async (conn) => {
        await conn.exec('create table items (id integer)');
        events.push('first');
      },
      onConnect: async (conn) => events.push(await ids(conn)),
    });
    expect(events).toEqual(['first', [], [], []]);
  });

  test('fails to open with the error of onConnect, and leaves nothing open', async () => {
    const cause = new Error('boom');
    const seen = [];
    const onConnect = (conn) => (seen.push(conn) === 2 ? Promise.reject(cause) : undefined);
    const url = await engine.url();
    expect((await failure(open(url, { eager: 3, onConnect }))).cause).toBe(cause);
    for (const conn of seen) expect(await kindOf(conn.exec('select 1'))).toBe('closed');
    // Another process gets the lock that an open connection would hold.
    const { done } = startScript(`
      import { open } from 'rowkit';
      const db = await open(${JSON.stringify(url)});
      await db.exec('create table items (id integer)');`);
    expect(await done).toMatchObject({ code: 0, stderr: '' });
  });

  test('gives the last connect error as the cause of a pool-timeout', async () => {
    let fail = false;
    const onConnect = () => (fail ? Promise.reject(new Error('boom')) : undefined);
    const db = await engine.open({ size: 2, acquireTimeout: 1500, onConnect });
    await using held = await db.acquire();
    fail = true;
    const error = await failure(db.query('select 1'));
    expect(error).toMatchObject({ kind: 'pool-timeout', cause: { cause: { message: 'boom' } } });
    fail = false;
    expect(await db.one(t.int, 'select 1')).toBe(await held.one(t.int, 'select 1'));
  });

  test('lets started calls finish when it closes, and refuses new ones', async () => {
    const url = await engine.url();
    const db = await openPool(url, { size: 1 });
    await db.exec('create table items (id integer primary key)');
    const { open: go, opened } = latch();
    const started = [db.transaction(async (tx) => (await opened, insert(tx, 1))), insert(db, 2)];
    const closed = db.close();
    expect(await kindOf(insert(db, 3))).toBe('closed');
    expect(await kindOf(db.connect())).toBe('closed');
    go();
    await Promise.all([...started, closed, db.close()]);
    expect(db.stats()).toEqual({ size: 0, idle: 0, inUse: 0, waiting: 0 });
    await using conn = await connect(url);
    expect(await ids(conn)).toEqual([1, 2]);
  });

  test('gives up on what is still held after the timeout of close', async () => {
    const db = await openItems(engine, { size: 2, onWarning: () => {} });
    const conn = await db.acquire();
    const tx = await conn.begin();
    await insert(tx, 1);
    const stream = db.stream(`select i from ${engine.series(1_000_000)}`);
    await stream.next();
    const waiter = kindOf(db.query('select 1'));
    await db.close({ timeout: 20 });
    expect(await waiter).toBe('cancelled');
    expect(await kindOf(tx.commit())).toBe('closed');
    expect(
      await kindOf(async () => {
        while (await stream.next());
      }),
    ).toBe('closed');
    await conn.release();
  });

  test('leaves a connection from connect open when it closes', async () => {
    const db = await openItems(engine);
    await using conn = await db.connect();
    expect(db.stats().inUse).toBe(0);
    await db.close();
    expect(await insert(conn, 1)).toBe(1);
  });

  test('warns of a leak with the stack of the acquire', async () => {
    const warned = latch<Error>();
    const db = await engine.open({ leakWarning: 10, onWarning: warned.open });
    const forgetful = async () => await db.acquire();
    const conn = await forgetful();
    expect((await warned.opened).stack).toContain('forgetful');
    await conn.release();
  });

  test('names a bad option, and the valid ones', async () => {
    const url = await engine.url();
    const unknown = await failure(open(url, { max: 3 }));
    expect(unknown).toMatchObject({
      kind: 'config',
      message: expect.stringMatching(/"max".*size/),
    });
    for (const options of [{ size: 0 }, { size: 1, eager: 2 }, { timeout: -1 }, { onConnect: 1 }]) {
      expect(await kindOf(open(url, options))).toBe('config');
    }
    const db = await openPool(url);
    expect(await kindOf(db.query('select 1', [], { timout: 1 }))).toBe('config');
    expect(await kindOf(db.transaction(() => {}, { isolation: 'snapshot' }))).toBe('config');
  });
});

test('a target that names no engine is refused without being shown', async () => {
  for (const target of ['mysql://user:secret@127.0.0.1/app.db', 'secret', '', undefined]) {
    const error = await failure(open(target));
    expect(error.kind).toBe('config');
    expect(error.message).not.toContain('secret');
  }
});

test('importing rowkit loads no engine', async () => {
  const { done } = startScript(`
    import { createRequire } from 'node:module';
    const loaded = () => Object.keys(createRequire(import.meta.url).cache)
      .some((path) => /node_modules.(pg|better-sqlite3|@duckdb)\\b/.test(path));
    const { open } = await import('rowkit');
    console.log(loaded());
    await open('sqlite::memory:');
    console.log(loaded());`);
  expect((await done).stdout).toBe('false\ntrue\n');
});
