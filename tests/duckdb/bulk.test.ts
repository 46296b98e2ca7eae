import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { kindOf } from '../support/failure.ts';
import { newFile, openDuckdb } from './database.ts';

function* numbered(count: number, text = '') {
  for (let i = 1; i <= count; i++) yield [i, text];
}

const TABLES = 'select table_name from duckdb_tables()';

describe('a bulk load on duckdb', () => {
  test('finds its table as an INSERT would', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.script(`
      attach ':memory:' as other; create schema s; create schema other.far;
      create table t (a int); create table s.t (a int); create table other.t (a int);
      create table other.far.t (a int); create view v as from t`);
    await db.load('T', [[1]]);
    await db.load('t', [[2]], { schema: 's' });
    await db.load('t', [[3]], { schema: 'other' });
    await db.exec("set search_path = 's'");
    await db.load('t', [[4]]);
    await db.exec('use other.far');
    await db.load('t', [[5]]);
    await db.exec('create temp table t (a int)');
    await db.load('t', [[6]]);
    const tables = ['memory.main.t', 'memory.s.t', 'other.main.t', 'other.far.t', 'temp.t'];
    const found = await Promise.all(tables.map((name) => db.all(t.int, `from ${name}`)));
    expect(found).toEqual([[1], [2, 4], [3], [5], [6]]);
    await db.exec('use memory');
    expect(await kindOf(db.load('v', [[1]]))).toBe('syntax');
  });

  test.each(['a.main,b.main', 'b.main,a.main', 'b.s,a.main', 'a.s,b.s'])(
    'fills the table that INSERT does with the search path %s',
    async (path) => {
      const db = await openDuckdb(':memory:', { size: 1 });
      await db.script(`
        attach ':memory:' as a; attach ':memory:' as b; create schema a.s; create schema b.s;
        create table a.t (n int); create table b.t (n int); create table b.s.t (n int);
        set search_path = '${path}'; insert into t values (1)`);
      await db.load('t', [[2]]);
      expect(await db.all(t.int, 'from t')).toEqual([1, 2]);
    },
  );

  test('takes catalog.schema, unless a schema has that very name', async () => {
    const db = await openDuckdb();
    await db.script(`
      attach ':memory:' as "o.x"; create schema "o.x".s; create table "o.x".s.t (n int);
      create schema "memory.main"; create table "memory.main".t (n double default 'nan');
      create table t (n int)`);
    await db.load('t', [[1]], { schema: 'o.x.s' });
    await db.load('t', [[2]], { schema: 'memory.main' });
    expect(await db.all(t.int, 'from "o.x".s.t')).toEqual([1]);
    expect(await db.all(t.float64, 'from "memory.main".t')).toEqual([2]);
    expect(await kindOf(db.load('t', [[3]], { schema: 'memory.none' }))).toBe('not-found');
  });

  test('goes by the columns that its table has at each flush', async () => {
    const db = await openDuckdb();
    await db.exec("create table t (n bigint, f float, e enum('a', 'b'), d decimal(6, 3))");
    const appender = await db.appender('t');
    await appender.appendRow([1, 0.5, 'a', 1]);
    await appender.flush();
    await appender.appendRow([5, 0.1, 'a', 1]);
    await db.script(`
      alter table t alter n type double; alter table t alter f type double;
      alter table t alter e type enum('c', 'b', 'a')`);
    await appender.appendRow([1.5, 0.1, 'c', 1]);
    await appender.flush();
    await db.exec('alter table t alter d type decimal(6, 2)');
    await appender.appendRow([0, 0, 'a', 1.239]).catch(() => {});
    await appender.close().catch(() => {});
    expect((await db.query('select n, f, e from t')).toArrays()).toEqual([
      [1, 0.5, 'a'],
      [5, 0.1, 'a'],
      [1.5, 0.1, 'c'],
    ]);
  });

  test('takes columns in any order, around a generated one', async () => {
    const db = await openDuckdb();
    await db.exec('create table t (a int, twice int as (a * 2), b text)');
    await db.load('t', [['x', 1]], { columns: ['b', 'a'] });
    await db.load('t', [['y', '0x2']], { columns: ['b', 'a'] });
    expect((await db.query('from t')).toArrays()).toEqual([
      [1, 2, 'x'],
      [2, 4, 'y'],
    ]);
  });

  test('counts a sequence in order through a large staged load, and leaves no table', async () => {
    const file = newFile();
    const db = await openDuckdb(file, { size: 1 });
    await db.script(
      "create sequence s; create table t (id int default nextval('s'), n int, body text)",
    );
    await db.load('t', numbered(400_000, 'x'.repeat(120)), { columns: ['n', 'body'] });
    expect(await db.one(t.int, 'select count(*) from t where id = n')).toBe(400_000);
    expect(await db.all(t.text, TABLES)).toEqual(['t']);
    await db.close();
    expect(await (await openDuckdb(file)).all(t.text, TABLES)).toEqual(['t']);
  });

  test('that is aborted in a transaction leaves nothing, and the rest commits', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.exec('create table t (n int, body text)');
    await db.transaction(async (tx) => {
      const appender = await tx.appender('t');
      await appender.appendRows(numbered(3));
      await appender.flush();
      await appender.appendRows(numbered(130_000));
      await appender.abort();
    });
    expect(await db.one(t.int, 'select count(*) from t')).toBe(3);
    expect(await db.all(t.text, TABLES)).toEqual(['t']);
  });

  test("keeps its order where some rows need the engine's casts, in the session's zone", async () => {
    const db = await openDuckdb(':memory:', { settings: { TimeZone: 'Asia/Tokyo' } });
    await db.exec('create table t (n int, ts timestamptz)');
    const rows = Array.from({ length: 7000 }, (_, i) => [
      i,
      i === 3000 ? '1970-01-01 09:00:00' : new Date(0),
    ]);
    await db.load('t', rows);
    expect(await db.one(t.int, 'select count(*) from t where n = rowid and epoch(ts) = 0')).toBe(
      7000,
    );
  });
});
