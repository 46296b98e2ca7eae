import { writeFileSync } from 'node:fs';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { failure, kindOf } from '../support/failure.ts';
import { collect, newFile, openDuckdb } from './database.ts';

describe('a duckdb statement', () => {
  test('has no Count or Success column, and counts only changed rows', async () => {
    const db = await openDuckdb();
    const csv = `${newFile()}.csv`;
    const cases: [string, number, string[]][] = [
      ['create table t as select 1 as a', 0, []],
      ['insert into t values (2), (3)', 2, []],
      ['update t set a = a + 1 where a > 1 returning a', 2, ['a']],
      ['merge into t using (select 9 a) s using (a) when not matched then insert', 1, []],
      [`copy (from t) to '${csv}'`, 0, []],
      [`copy t from '${csv}'`, 4, []],
      ['checkpoint', 0, []],
      ['set threads = 1', 0, []],
      ['select 1 as Count', 0, ['Count']],
      ['select true as Success where false', 0, ['Success']],
    ];
    for (const [text, changed, names] of cases) {
      const rows = await db.query(text);
      expect([text, rows.changed, rows.columns.map((c) => c.name)]).toEqual([text, changed, names]);
    }
    expect(await collect(db.stream('delete from t'))).toEqual([]);
    expect(await db.exec('delete from t')).toBe(0);
  });

  test('is never answered from the statistics of an earlier run', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.exec('create table t as select 1 as a, 0 as b');
    const counts = async () => [
      (await db.query('from t where a > 100')).count,
      (await db.query('select $1::int from t where a > 100', [1])).count,
      (await collect(db.stream('from t where a > 100'))).length,
      await db.exec('update t set b = $1 where a > 100', [1]),
      await db.one(t.int, 'select $1::int * (select count(*) from t where a > 100)', [1]),
    ];
    expect(await counts()).toEqual([0, 0, 0, 0, 0]);
    await db.exec('insert into t values (500, 0)');
    expect(await counts()).toEqual([1, 1, 1, 1, 1]);
  });

  test('sees new variables and new files', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    const file = newFile();
    for (const n of [1, 2]) {
      await db.exec(`set variable v = ${n}`);
      expect(await db.one(t.int, "select getvariable('v') + $1::int", [0])).toBe(n);
      writeFileSync(`${file}.${n}.csv`, 'a\n1\n');
      for (const from of [`glob('${file}.*')`, `'${file}.*.csv'`]) {
        expect(await db.one(t.int, `select count(*) + $1::int from ${from}`, [0])).toBe(n);
      }
    }
  });

  test('binds for the types that a change of schema has left', async () => {
    const db = await openDuckdb();
    await using conn = await db.acquire();
    await db.exec('create table t (v decimal(10, 4))');
    const insert = () => conn.exec('insert into t values ($1)', ['1.2345']);
    await db.transaction(async (tx) => {
      await tx.exec('alter table t alter v type decimal(10, 2)');
      await conn.prepare('insert into t values ($1)');
      await conn.query('select coalesce(v, $1) from t', ['1.2345']);
    });
    expect(await kindOf(conn.query('select coalesce(v, $1) from t', ['1.2345']))).toBe('bind');
    expect(await kindOf(insert())).toBe('bind');
    await db.exec('alter table t alter v type text');
    expect(await insert()).toBe(1);
  });

  test('compares a decimal with any number, and stores only what fits', async () => {
    const db = await openDuckdb();
    await db.exec('create table t as select 9.99::decimal(4, 2) as v');
    const count = async (test: string, values: unknown[]) =>
      (await db.query(`from t where v ${test}`, values)).count;
    expect(await count('> $1', [9.989])).toBe(1);
    expect(await count('= $1', ['9.991'])).toBe(0);
    expect(await count('between $1 and $2', [0.1 + 0.2, 1e9])).toBe(1);
    expect(await db.exec('update t set v = $1 where v < $2', [1, 9.991])).toBe(1);
    expect(await kindOf(db.exec('update t set v = $1 where v < $1', [9.991]))).toBe('bind');
  });

  test.each([0, 2])('runs again after it has left a cache of %i', async (statementCache) => {
    const db = await openDuckdb(':memory:', { size: 1, statementCache });
    for (let i = 0; i < 20; i++)
      expect(await db.one(t.int, `select $1::int + ${i % 5}`, [1])).toBe(1 + (i % 5));
  });

  test('that DuckDB expands to several still runs', async () => {
    const db = await openDuckdb();
    await db.exec("create table t as select 'x' as k, 1 as v");
    const pivot = 'pivot t on k using sum(v)';
    expect((await db.query(pivot)).toObjects()).toEqual([{ x: 1 }]);
    expect((await collect(db.stream(pivot))).map((row) => row.toObject())).toEqual([{ x: 1 }]);
  });

  test('takes one marker beside a cast, a slice and a struct key', async () => {
    const db = await openDuckdb();
    const row = await db.row("select :a::text, [1,2,3][1:2], {'k': :a}", { a: 'v' });
    expect(row?.toArray()).toEqual(['v', [1, 2], { k: 'v' }]);
  });

  test('gives large results that can be read in any order, also after closing', async () => {
    const db = await openDuckdb(newFile());
    await db.exec("create table t as select i, 'a long enough text ' || i from range(9000) r(i)");
    const rows = await db.query('from t');
    await db.close();
    const expected = Array.from({ length: 9000 }, (_, i) => [i, `a long enough text ${i}`]);
    for (let i = 0; i < 5000; i++) rows.next();
    const pairs = [...rows].map((row) => [row.value(0), rows.next()?.value(0)]);
    expect(pairs[3000]).toEqual([3000, 8000]);
    expect(rows.toArrays()).toEqual(expected);
  });

  test('is not cut short at a NUL', async () => {
    const db = await openDuckdb();
    await db.exec('create table t as select 1 as a');
    expect(await kindOf(db.exec('delete from t \0 where a = 2'))).toBe('syntax');
    expect(await db.exec('delete from t')).toBe(1);
  });

  test('that fails says where, and keeps a key out of its message', async () => {
    const db = await openDuckdb();
    await db.exec('create table t (id text primary key, n int not null check (n > 0))');
    const insert = (id: string, n: unknown) => db.exec('insert into t values ($1, $2)', [id, n]);
    await insert('secret', 1);
    const unique = await failure(insert('secret', 1));
    expect(unique).toMatchObject({ kind: 'unique', code: 'Constraint', column: 'id' });
    expect(unique.message).not.toMatch('secret');
    expect(await failure(insert('b', null))).toMatchObject({ table: 't', column: 'n' });
    expect(await failure(insert('b', 0))).toMatchObject({ kind: 'check', table: 't' });
    const text = `select 1,\n '${'x'.repeat(200)}', nope from t`;
    expect(await failure(db.query(text))).toMatchObject({ position: text.indexOf('nope') + 1 });
  });
});

describe('a duckdb stream that fails part way', () => {
  const failing = "select if(i = $1, 'x', i::text)::int from range(2000000) r(i)";

  test('throws, and leaves its connection fit for use', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    const error = await failure(collect(db.stream(failing, [600_000]).batches()));
    expect(error).toMatchObject({ kind: 'data', code: 'Executor' });
    expect(await db.transaction((tx) => tx.one(t.int, 'select 1'))).toBe(1);
  });

  test('dooms its transaction', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.exec('create table t (a int)');
    const tried = db.transaction(async (tx) => {
      await tx.exec('insert into t values (1)');
      await failure(collect(tx.stream(failing, [600_000]).batches()));
    });
    expect(await failure(tried)).toMatchObject({
      kind: 'rolled-back',
      cause: { code: 'Executor' },
    });
    expect(await db.all(t.int, 'from t')).toEqual([]);
  });

  test('is not run again', async () => {
    const db = await openDuckdb();
    await db.exec('create sequence s');
    const once = "select if(nextval('s') = 600000, error('once'), i) from range(700000) r(i)";
    expect((await failure(collect(db.stream(once).batches()))).message).toMatch('part way');
    expect(await db.one(t.int, "select nextval('s')")).toBeLessThan(700_002);
  });
});

describe('the native connection', () => {
  test("is the connection itself, and its transaction is not left to the pool's next user", async () => {
    const db = await openDuckdb(':memory:', { size: 1, onWarning: () => {} });
    const conn = await db.acquire();
    await conn.exec('create temp table t (a int)');
    await conn.native.run('begin; insert into t values (1)');
    await conn.release();
    expect(await kindOf(() => conn.native)).toBe('closed');
    expect(await db.all(t.int, 'from t')).toEqual([]);
  });

  test('cannot fail a transaction unseen', async () => {
    const db = await openDuckdb();
    await db.exec('create table t (a int)');
    await using conn = await db.acquire();
    const tried = conn.transaction(async (tx) => {
      await tx.exec('insert into t values (1)');
      await expect(conn.native.run("select error('no')")).rejects.toThrow('no');
    });
    expect(await kindOf(tried)).toBe('rolled-back');
  });

  test('may be closed, and is then replaced', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    const conn = await db.acquire();
    conn.native.closeSync();
    expect(await kindOf(conn.query('select 1'))).toBe('connection');
    await conn.release();
    expect(await db.one(t.int, 'select 1')).toBe(1);
  });
});
