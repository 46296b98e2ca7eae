import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { t } from 'rowkit';
import { expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { openPool, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { tempDir } from '../support/temp-dir.ts';

const CREATE = 'create table items (id integer primary key, name text)';

test('a write on the pool inside a transaction ends in an error that points to tx', async () => {
  const pools = [
    await openPool('sqlite::memory:', { acquireTimeout: 50 }),
    await sqlite.open({ busyTimeout: 50 }),
  ];
  for (const db of pools) {
    await db.exec(CREATE);
    expect((await failure(db.transaction(() => insert(db, 1)))).message).toMatch(/use (its )?tx/);
    await insert(db, 2);
    expect(await ids(db)).toEqual([2]);
  }
});

test('writers of two pools on one file take turns in order, and readers do not wait', async () => {
  const dir = tempDir();
  const first = await openPool(join(dir, 'a.db'));
  symlinkSync(join(dir, 'a.db'), join(dir, 'b.db'));
  const second = await openPool(join(dir, 'b.db'), { eager: 4 });
  await first.exec(CREATE);
  const controller = new AbortController();
  const add = (name, options) =>
    second.exec('insert into items (name) values ($1)', [name], options);
  const queued = await first.transaction(async (tx) => {
    await insert(tx, 1);
    const writes = [add('a'), kindOf(add('b', { signal: controller.signal })), add('c')];
    expect(await ids(second)).toEqual([]);
    controller.abort();
    return writes;
  });
  expect(await Promise.all(queued)).toEqual([1, 'cancelled', 1]);
  expect(await first.all(t.text.orNull, 'select name from items order by id')).toEqual([
    null,
    'a',
    'c',
  ]);
});

test("another process's lock is waited for while the event loop runs", async () => {
  const url = await sqlite.url();
  const db = await openPool(url, { busyTimeout: 30_000 });
  await db.exec(CREATE);
  const { child, printed } = startScript(`
    import { once } from 'node:events';
    import { open } from 'rowkit';
    const db = await open(${JSON.stringify(url)});
    await db.transaction(async (tx) => {
      await tx.exec('insert into items (id) values (1)');
      console.log('locked');
      await once(process.stdin.resume(), 'end');
    });`);
  await printed('locked');
  const impatient = await openPool(url, { busyTimeout: 20 });
  const error = await failure(insert(impatient, 9));
  expect(error).toMatchObject({
    kind: 'busy',
    message: expect.stringContaining('another process'),
  });
  expect(await kindOf(db.exec('delete from items', [], { timeout: 20 }))).toBe('timeout');
  const waiting = db.transaction((tx) => insert(tx, 2));
  setTimeout(() => child.stdin.end(), 20);
  await waiting;
  expect(await ids(db)).toEqual([1, 2]);
});

test('outside WAL mode, a commit waits for a stream of this process', async () => {
  const db = await openItems(sqlite, { pragmas: { journal_mode: 'delete' } });
  await db.exec(`insert into items (id) select i from ${sqlite.series(5000)}`);
  const stream = db.stream('select id from items');
  await stream.next();
  setTimeout(() => void stream.close(), 20);
  await db.transaction((tx) => tx.exec('delete from items'));
  expect(await ids(db)).toEqual([]);
});

test('a transaction that SQLite ends by itself stores nothing more', async () => {
  const db = await openItems(sqlite);
  const outcome = db.transaction(async (tx) => {
    await insert(tx, 1);
    await failure(
      tx.transaction((inner) => inner.exec('insert or rollback into items (id) values (1)')),
    );
    expect(await kindOf(insert(tx, 2))).toBe('rolled-back');
  });
  expect(await failure(outcome)).toMatchObject({ kind: 'rolled-back', cause: { kind: 'unique' } });
  expect(await ids(db)).toEqual([]);
});

test('a write from a stale snapshot is a conflict', async () => {
  const db = await openItems(sqlite);
  await using conn = await db.acquire();
  await conn.exec('begin');
  await ids(conn);
  await insert(db, 1);
  expect(await kindOf(insert(conn, 2))).toBe('conflict');
  await conn.exec('rollback');
});

test('what does not write to the file runs beside a write transaction', async () => {
  const dir = tempDir();
  const db = await openItems(sqlite, { busyTimeout: 0 });
  await db.transaction(async (tx) => {
    await insert(tx, 1);
    await using conn = await db.acquire();
    await conn.exec('create temp table notes (x)');
    await conn.exec('insert into notes values ($1)', [1]);
    await conn.exec('vacuum into $1', [join(dir, 'copy.db')]);
    // Only the pool's first connection could create its own file.
    await conn.exec('attach $1 as other', [join(dir, 'new.db')]);
    await conn.script('create table other.t (x); insert into t values (1); pragma wal_checkpoint');
    expect(await conn.pragma(t.text, 'journal_mode')).toBe('wal');
    for (const text of ['delete from items', 'vacuum', 'pragma user_version = 1']) {
      expect((await failure(conn.exec(text))).message).toContain('a transaction of this process');
    }
  });
  expect(await ids(await openPool(join(dir, 'copy.db')))).toEqual([]);
});

test('a transaction that writes only to a temporary table holds up no writer', async () => {
  const db = await openItems(sqlite, { busyTimeout: 0 });
  await using conn = await db.acquire();
  await conn.script('begin; create temp table notes (x)');
  expect(await insert(db, 1)).toBe(1);
  await conn.exec('rollback');
  const mode = db.transaction((tx) => tx.pragma(t.text, 'journal_mode'), { readOnly: true });
  expect(await mode).toBe('wal');
});

test('a deferred transaction waits for its first write, and then sees the other one', async () => {
  const db = await openItems(sqlite);
  await using conn = await db.acquire();
  await conn.exec('begin');
  const { waiting } = await db.transaction(async (tx) => {
    await insert(tx, 1);
    return { waiting: insert(conn, 2) };
  });
  await waiting;
  await conn.exec('commit');
  expect(await ids(db)).toEqual([1, 2]);
});
