import { join } from 'node:path';
import { t } from 'rowkit';
import { open } from 'rowkit/sqlite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openPool, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { insert, openItems } from '../support/items.ts';
import { tempDir } from '../support/temp-dir.ts';

const CALLS = {
  exec: (db, text) => db.exec(text),
  query: (db, text) => db.query(text),
  script: (db, text) => db.script(text),
  stream: (db, text) => db.stream(text).next(),
  prepared: async (db, text) => (await db.prepare(text)).exec(),
  transaction: (db, text) => db.transaction((tx) => tx.exec(text)),
};

async function withFreePages() {
  const db = await openItems(sqlite, { size: 1, pragmas: { auto_vacuum: 'incremental' } });
  await db.script('insert into items values (1, hex(zeroblob(200000))); delete from items');
  const free = () => db.pragma(t.int, 'freelist_count');
  return { db, free, before: await free() };
}

describe('incremental_vacuum', () => {
  test.each(Object.keys(CALLS))('frees as many pages as asked, or all, by %s', async (call) => {
    const { db, free, before } = await withFreePages();
    await CALLS[call](db, 'pragma incremental_vacuum(10)');
    expect(await free()).toBe(before - 10);
    await CALLS[call](db, '/* all */ PRAGMA main.Incremental_Vacuum;');
    expect(await free()).toBe(0);
  });

  test('does the same through pragma()', async () => {
    const { db, free, before } = await withFreePages();
    await db.pragma(t.int.orNull, 'incremental_vacuum', 10);
    expect(await free()).toBe(before - 10);
    await db.pragma(t.int.orNull, 'incremental_vacuum');
    expect(await free()).toBe(0);
  });
});

describe('wal_checkpoint', () => {
  async function behindReader(options = {}) {
    const db = await openItems(sqlite, options);
    const conn = await db.acquire();
    onTestFinished(() => conn.release());
    const reader = await conn.begin({ readOnly: true });
    await reader.query('select * from items');
    await insert(db, 1);
    return { db, reader };
  }

  test.each(['full', 'restart', 'truncate'])('(%s) waits for a reader', async (mode) => {
    const { db, reader } = await behindReader();
    setTimeout(() => void reader.commit(), 20);
    expect(await db.pragma(t.int, 'wal_checkpoint', mode)).toBe(0);
  });

  test('reports the reader once busyTimeout has passed', async () => {
    const { db, reader } = await behindReader({ busyTimeout: 10 });
    expect(await db.one({ busy: t.int }, 'pragma wal_checkpoint(truncate)')).toEqual({ busy: 1 });
    await reader.commit();
  });
});

describe('journal_mode', () => {
  async function modes(db, count: number) {
    const conns = await Promise.all(Array.from({ length: count }, () => db.acquire()));
    const found = await Promise.all(conns.map((conn) => conn.pragma(t.text, 'journal_mode')));
    await Promise.all(conns.map((conn) => conn.release()));
    return found;
  }

  test.each([
    ['off', 'rolled back'],
    ['wall', 'it takes wal'],
  ])('is never ignored: %s is refused', async (journal_mode, cause) => {
    const expected = { kind: 'config', message: expect.stringContaining(cause) };
    expect(await failure(sqlite.open({ pragmas: { journal_mode } }))).toMatchObject(expected);
    const db = await sqlite.open();
    expect(await failure(db.pragma(t.text, 'journal_mode', journal_mode))).toMatchObject(expected);
  });

  test('may be given for a database in memory', async () => {
    const db = await openPool('sqlite::memory:', { pragmas: { journal_mode: 'WAL' } });
    expect(await db.pragma(t.text, 'journal_mode', 'wal')).toBe('memory');
  });

  test('says at once why it cannot leave wal beside another connection', async () => {
    const url = await sqlite.url();
    const options = { eager: 2, busyTimeout: 600_000 };
    const db = await openPool(url, options);
    for (const change of [
      () => db.pragma(t.text, 'journal_mode', 'delete'),
      () => db.exec('pragma journal_mode = truncate'),
      () => openPool(url, { ...options, pragmas: { journal_mode: 'delete' } }),
    ]) {
      expect((await failure(change)).message).toContain('another connection has the file open');
    }
    expect(await modes(db, 2)).toEqual(['wal', 'wal']);
  });

  test('reaches every connection, also those opened later', async () => {
    const path = join(tempDir(), 'app.db');
    await (await openPool(path)).close();
    const db = await openPool(path, { size: 4, eager: 2, pragmas: { journal_mode: 'persist' } });
    expect(await modes(db, 2)).toEqual(['persist', 'persist']);
    await db.pragma(t.text, 'journal_mode', 'truncate');
    expect(await modes(db, 3)).toEqual(['truncate', 'truncate', 'truncate']);
    await db.pragma(t.text, 'journal_mode', 'wal');
    expect(await modes(db, 4)).toEqual(['wal', 'wal', 'wal', 'wal']);
  });
});

test.each([{}, { groupCommit: true, workers: true }])(
  'an attached file in WAL mode syncs its commits, with %o',
  async (options) => {
    const dir = tempDir();
    await using db = await open(join(dir, 'main.db'), options);
    await using conn = await db.acquire();
    const attach = async (name: string) => {
      await (await open(join(dir, name))).close();
      await conn.exec('attach $1 as $2', [join(dir, name), name]);
    };
    const level = (name: string) => conn.one(t.int, `pragma "${name}".synchronous`);
    await attach('one file');
    expect(await level('one file')).toBe(2);
    await conn.exec('pragma "one file".synchronous = off');
    await conn.transaction(async () => [await attach('b'), await attach('c')]);
    expect([await level('one file'), await level('b'), await level('c')]).toEqual([0, 2, 2]);
  },
);
