// The conformance tests run under this option in tests/sqlite-options.
import { join } from 'node:path';
import fc from 'fast-check';
import { connect, open, sql, t, Timestamp } from 'rowkit/sqlite';
import { expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';

const workers = true;
const newPath = () => join(tempDir(), 'test.db');
/** It takes some tenths of a second. */
const SLOW = `select count(*) from ${sqlite.series(2e6)}`;

test('a long statement holds up neither the event loop nor another connection', async () => {
  await using db = await open(newPath(), { workers, eager: 2 });
  const slow = db.one(t.int, SLOW);
  expect(await Promise.race([slow, db.one(t.int, 'select 1')])).toBe(1);
  expect(await slow).toBe(2e6);
});

test('an overdue read is rejected and its connection retired, but a write is waited for', async () => {
  await using db = await open(newPath(), { workers, size: 1 });
  await db.exec('create temp table mine (n integer)');
  expect(await db.exec(`insert into mine ${SLOW}`, [], { timeout: 50 })).toBe(1);
  expect(await kindOf(db.query(SLOW, [], { timeout: 50 }))).toBe('timeout');
  expect(await kindOf(db.query('select * from mine'))).toBe('not-found');
});

test('a transaction whose read is given up stores nothing, and frees its lock', async () => {
  await using db = await open(newPath(), { workers, busyTimeout: 30_000 });
  await db.exec('create table notes (n integer)');
  const overdue = db.transaction(async (tx) => {
    await tx.exec('insert into notes values (1)');
    await tx.query(SLOW, [], { timeout: 50 });
  });
  expect(await kindOf(overdue)).toBe('timeout');
  await db.exec('insert into notes values (2)');
  expect(await db.all(t.int, 'select n from notes')).toEqual([2]);
});

test('a database in memory outlives an overdue read', async () => {
  await using db = await open(':memory:', { workers });
  await db.script('create table notes (n integer); insert into notes values (1)');
  expect(await kindOf(db.query(SLOW, [], { timeout: 50 }))).toBe('timeout');
  const stopping = new AbortController();
  const queued = db.exec('insert into notes values (2)', [], { signal: stopping.signal });
  stopping.abort();
  expect(await kindOf(queued)).toBe('cancelled');
  expect(await db.all(t.int, 'select n from notes')).toEqual([1]);
});

test('values are stored and read as they are without it', async () => {
  await using here = await connect(':memory:');
  await using there = await connect(':memory:', { workers });
  const value = fc.oneof(
    fc.double(),
    fc.bigInt(),
    fc.string({ unit: 'binary' }),
    fc.uint8Array().map((bytes) => Buffer.from(bytes).subarray(1)),
    fc.date(),
    fc.jsonValue(),
    fc.constantFrom(-0, 2 ** 53, '\0', '\ud800', Timestamp.from('2024-02-29T00:00:00.000001Z')),
    fc.integer().map((n) => t.float64.of(n)),
    fc.constantFrom(Symbol('none'), new Map([[1n, 'a']]), new Float32Array([0.5])),
  );
  const echo = (conn: typeof here, given: unknown) =>
    conn
      .objects('select $1 as value, typeof($1) as type', [given as never])
      .catch((error) => [error.kind, error.message]);
  const same = async (given: unknown) => {
    expect(await echo(there, given)).toStrictEqual(await echo(here, given));
  };
  await fc.assert(fc.asyncProperty(value, same), { seed: 19, numRuns: 300 });
});

test('an error keeps its fields and its cause', async () => {
  await using db = await open(':memory:', { workers });
  await db.script('create table notes (n integer unique); insert into notes values (1)');
  const code = 'SQLITE_CONSTRAINT_UNIQUE';
  expect(await failure(db.exec('insert into notes values (1)'))).toMatchObject({
    ...{ kind: 'unique', code, table: 'notes', column: 'n', engine: 'sqlite' },
    cause: { name: 'SqliteError', code },
  });
  expect(await kindOf(open(newPath(), { workers, create: false }))).toBe('not-found');
  expect(await kindOf(open(':memory:', { workers, pragmas: { nonsense: 1 } }))).toBe('config');
  await using conn = await db.acquire();
  expect(await kindOf(() => conn.native)).toBe('unsupported');
});

test('pragma, describe, backup and a result of many batches work', async () => {
  await using db = await open(newPath(), { workers, eager: 2 });
  await db.exec('create table [my notes] (n integer not null)');
  const numbers = Array.from({ length: 30_000 }, (_, n) => n);
  await db.load(
    'my notes',
    numbers.map((n) => [n]),
  );
  expect(await db.all(t.int, 'update [my notes] set n = n returning n')).toEqual(numbers);
  const { columns } = await db.describe('select n from [my notes] where n = $1');
  expect(columns).toMatchObject([{ name: 'n', nullable: false }]);

  await db.pragma(t.int, 'cache_size', 123);
  await using a = await db.acquire();
  await using b = await db.acquire();
  expect(await Promise.all([a, b].map((c) => c.pragma(t.int, 'cache_size')))).toEqual([123, 123]);

  const path = newPath();
  await a.backup(path);
  await using copy = await open(path);
  expect(await copy.one(t.int, 'select count(*) from [my notes]')).toBe(30_000);
});

test('shares the order of writers and the news of a schema with other pools', async () => {
  const path = newPath();
  await using here = await open(path);
  await using there = await connect(path, { workers, round: true });
  await here.exec('create table prices (price numeric(9, 1))');
  const typeOf = async (on: typeof here | typeof there) =>
    (await on.query('select price from prices')).columns[0].type;
  const declare = (type: string) => `drop table prices; create table prices (price ${type})`;
  const before = await typeOf(there);

  let waiting!: Promise<number>;
  await here.transaction(async (tx) => {
    await tx.script(declare('numeric(9, 2)'));
    // It is rounded for the table as it was, and then finds it altered.
    waiting = there.exec(sql`insert into prices values (${1.234})`);
    await using impatient = await connect(path, { workers, busyTimeout: 0 });
    await impatient.exec('create temp table mine (n)');
    expect((await failure(impatient.exec('delete from prices'))).message).toMatch('use its tx');
  });
  await waiting;
  expect(await here.one(t.float64, 'select price from prices')).toBe(1.23);
  expect(await typeOf(there)).not.toEqual(before);
  await there.script(declare('numeric(9, 1)'));
  expect(await typeOf(here)).toEqual(before);
});

test('a call keeps the process alive, and an idle pool does not', async () => {
  const { done } = startScript(`import { open, t } from 'rowkit/sqlite';
    const db = await open(':memory:', { workers: true });
    console.log(await db.one(t.int, 'select 42'));`);
  expect(await done).toMatchObject({ code: 0, stdout: '42\n', stderr: '' });
});
