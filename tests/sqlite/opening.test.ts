import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { t } from 'rowkit';
import { connect, open } from 'rowkit/sqlite';
import { expect, test, vi } from 'vitest';
import { openPool, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { ids, insert, openItems } from '../support/items.ts';
import { tempDir } from '../support/temp-dir.ts';

test('every form of target names the same file', async () => {
  const dir = tempDir();
  const path = join(dir, 'my app.db');
  const near = relative(process.cwd(), path);
  const targets = [
    path,
    near,
    `sqlite:${near}`,
    `sqlite:${path}`,
    `sqlite://${path}`,
    `file:${near}`,
  ];
  for (const target of [...targets, pathToFileURL(path).href])
    await (await openPool(target)).close();
  expect(readdirSync(dir)).toEqual(['my app.db']);
  for (const target of [
    `sqlite:${path}?mode=ro`,
    'sqlite:',
    `${path} `,
    'postgres://127.0.0.1/a',
  ]) {
    expect(await kindOf(open(target))).toBe('config');
  }
});

test('a new file is durable and in WAL mode; an existing one keeps its mode', async () => {
  const db = await sqlite.open({ eager: 2, pragmas: { page_size: 8192 } });
  for (const conn of [await db.acquire(), await db.acquire()]) {
    const read = ['foreign_keys', 'synchronous', 'page_size'].map((name) =>
      conn.pragma(t.int, name),
    );
    expect(await Promise.all(read)).toEqual([1, 2, 8192]);
    await conn.release();
  }
  expect(await db.pragma(t.text, 'journal_mode')).toBe('wal');
  const path = join(tempDir(), 'old.db');
  new Database(path).exec('create table t (x)').close();
  expect(await (await openPool(path)).pragma(t.text, 'journal_mode')).toBe('delete');
});

test('create: false and readOnly make no file', async () => {
  const path = join(tempDir(), 'app.db');
  for (const options of [{ create: false }, { readOnly: true }]) {
    expect(await failure(open(path, options))).toMatchObject({
      message: expect.stringContaining(path),
    });
  }
  expect(await kindOf(open(join(path, 'inner.db')))).toBe('not-found');
  expect(existsSync(path)).toBe(false);
  await using writer = await connect(path);
  await writer.exec('create table items (id integer)');
  const db = await openPool(path, { readOnly: true });
  expect(await kindOf(insert(db, 1))).toBe('denied');
  expect(await db.transaction((tx) => ids(tx))).toEqual([]);
});

test('a pool does not start a new file in place of one that was removed', async () => {
  const path = join(tempDir(), 'app.db');
  const db = await openPool(path);
  rmSync(path);
  expect(await kindOf(db.connect())).toBe('not-found');
});

test('a file that is no database is refused and left alone', async () => {
  const path = join(tempDir(), 'notes.db');
  writeFileSync(path, 'plain text\n'.repeat(100));
  expect((await failure(open(path))).message).toContain('not a database');
  expect(readdirSync(join(path, '..'))).toEqual(['notes.db']);
});

test('a :memory: pool keeps its one connection whatever happens', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'performance'] });
  try {
    const db = await openPool('sqlite::memory:', { size: 4, idleTimeout: 5, maxLifetime: 5 });
    await db.exec('create table items (id integer)');
    await (await db.acquire()).close();
    await (await db.connect()).close();
    await vi.advanceTimersByTimeAsync(3_600_000);
    await Promise.all([insert(db, 1), db.transaction((tx) => insert(tx, 2))]);
    expect([await ids(db), db.stats().size]).toEqual([[1, 2], 1]);
  } finally {
    vi.useRealTimers();
  }
});

test('a pragma set on the pool reaches every connection', async () => {
  const db = await sqlite.open({ eager: 2 });
  await using other = await db.acquire();
  expect(await db.pragma(t.int, 'cache_size', -123)).toBe(-123);
  expect(await db.pragma(t.int, 'main.user_version', 7)).toBe(7);
  expect(await other.pragma(t.int, 'cache_size')).toBe(-123);
  expect(await db.pragma(t.text.orNull, 'shrink_memory')).toBeNull();
  expect(await kindOf(db.pragma(t.int, 'user_version; drop table t'))).toBe('config');
  expect(await kindOf(sqlite.open({ pragmas: { foriegn_keys: true } }))).toBe('config');
});

test('a backup holds one state, while others write', async () => {
  const db = await openItems(sqlite);
  await db.exec(`insert into items select i, hex(randomblob(500)) from ${sqlite.series(10_000)}`);
  const path = join(tempDir(), 'copy.db');
  let done = false;
  const copied = db.backup(path).finally(() => (done = true));
  for (let id = 10_001; !done; id++) await insert(db, id);
  await copied;
  const copy = await openPool(path);
  expect(await copy.pragma(t.text, 'integrity_check')).toBe('ok');
  expect((await ids(copy)).length).toBeGreaterThanOrEqual(10_000);
  await copy.transaction(async () => expect(await kindOf(db.backup(path))).toBe('busy'));
  expect(await kindOf(copy.backup(path))).toBe('config');
  expect(await kindOf(db.backup(join(path, 'no', 'folder.db')))).toBe('config');
});

test('FTS5, R-tree, JSON and native functions work', async () => {
  await using conn = await connect(':memory:');
  await conn.script(`create virtual table docs using fts5(body);
    create virtual table boxes using rtree(id, low, high); insert into boxes values (1, 0, 5)`);
  await conn.load('docs', [['the quick fox'], ['a slow dog']]);
  conn.native.function('twice', (n) => n * 2);
  expect(await conn.all(t.int, 'select rowid from docs where docs match $1', ['dog'])).toEqual([2]);
  expect(await conn.all(t.int, 'select twice(id) from boxes where low < $1', [3])).toEqual([2]);
  expect(await conn.one(t.int, "select $1 ->> '$.a'", [{ a: 4 }])).toBe(4);
  await conn.close();
  expect(await kindOf(() => conn.native)).toBe('closed');
});
