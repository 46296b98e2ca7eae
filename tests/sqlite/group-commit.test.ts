// The order of its system calls is tested in tests/sqlite-options.
import { join } from 'node:path';
import { open, t } from 'rowkit/sqlite';
import { expect, test } from 'vitest';
import { failure, kindOf } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';

const groupCommit = true;
const newPath = () => join(tempDir(), 'test.db');

test('is refused where the database is no WAL file, with the remedy', async () => {
  expect((await failure(open(':memory:', { groupCommit }))).message).toMatch(/WAL mode.*:memory:/);
  const path = newPath();
  await using plain = await open(path, { pragmas: { journal_mode: 'delete' } });
  await plain.exec('create table notes (n integer)');
  expect(await failure(open(path, { groupCommit }))).toMatchObject({
    kind: 'config',
    message: expect.stringMatching(/in delete mode; add pragmas: { journal_mode: 'wal' }/),
  });
  await using db = await open(path, { groupCommit, pragmas: { journal_mode: 'wal' } });
  expect(await db.exec('insert into notes values (1)')).toBe(1);
});

test('refuses the pragmas that would let an answered write be lost', async () => {
  const pragmas = { synchronous: 'off' };
  expect(await kindOf(open(newPath(), { groupCommit, pragmas }))).toBe('config');
  await using db = await open(newPath(), { groupCommit, size: 1 });
  for (const pragma of ['synchronous = 0', 'main.synchronous(OFF)', "journal_mode = 'delete'"]) {
    expect(await kindOf(db.script(`pragma ${pragma}`))).toBe('config');
  }
  expect(await kindOf(db.pragma(t.int, 'synchronous', false))).toBe('config');
  expect(await db.pragma(t.text, 'journal_mode', 'WAL')).toBe('wal');
  expect(await db.pragma(t.int, 'synchronous')).toBe(1);
});

test('frees the connection while a write waits, and answers the write before close', async () => {
  const db = await open(newPath(), { groupCommit, size: 1 });
  await db.exec('create table notes (n integer)');
  let answered = 0;
  const writes = [1, 2, 3].map((n) =>
    db.exec('insert into notes values ($1)', [n]).then(() => answered++),
  );
  expect([await db.one(t.int, 'select count(*) from notes'), answered]).toEqual([3, 0]);
  await db.close();
  await Promise.all(writes);
});

test('one write that fails takes no other with it', async () => {
  await using db = await open(newPath(), { groupCommit });
  await db.exec('create table notes (n integer primary key)');
  const writes = [1, 2, 1, 3].map((n) =>
    db.exec('insert into notes values ($1)', [n]).catch((error) => error.kind),
  );
  expect(await Promise.all(writes)).toEqual([1, 1, 'unique', 1]);
});
