import { setTimeout } from 'node:timers/promises';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { newFile, openDuckdb } from './database.ts';

describe('a duckdb statement that is run again', () => {
  test.each([
    'insert into log (n) values ($1) returning ts',
    'insert into log values ($1, default) returning ts',
    'insert into log values ($1, localtimestamp) on conflict do nothing returning ts',
    'insert into log select $1::int, ts from clock returning ts',
    'update log set ts = localtimestamp where n < $1 and n = 0 returning ts',
    'select ts from clock where $1::int > 0',
    'select tick() + to_days(0 * $1::int)',
    'select localtime where $1::int > 0',
    'select localtimestamp from log where n = 0 and $1::int > 0',
    'select now() where $1::int > 0',
    'select current_timestamp where $1::int > 0',
    'select gen_random_uuid() where $1::int > 0',
    'select uuidv4() where $1::int > 0',
    'select uuidv7() where $1::int > 0',
    'select random() where $1::int > 0',
    'select uuid() where $1::int > 0',
  ])('reads the clock again: %s', async (text) => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.script(`
      create table log (n int primary key, ts timestamp default localtimestamp);
      insert into log (n) values (0);
      create view clock as select localtimestamp as ts; create macro tick() as localtimestamp`);
    const seen = new Set<string>();
    for (let run = 1; run <= 4; run++) {
      seen.add(String((await db.row(text, [run]))?.value(0)));
      await setTimeout(2);
    }
    expect(seen.size).toBe(4);
  });

  test.each(['FILE', 'over_file', 'from_macro()', '(from one, FILE)'])(
    'binds for what a rewritten file now holds: %s',
    async (source) => {
      const db = await openDuckdb(':memory:', { size: 1 });
      const writer = await openDuckdb();
      const file = `'${newFile()}.parquet'`;
      await writer.exec(`copy (select 0.1::float as x) to ${file}`);
      await db.script(`
        create table one as select 1; create view over_file as from ${file};
        create macro from_macro() as table from ${file}`);
      const from = `select count(*) from ${source.replace('FILE', file)}`;
      const counts = async () => [
        await db.one(t.int, `${from} where x = $1`, [0.1]),
        await db.one(t.int, `${from} where x = any($1)`, [[0.1]]),
      ];
      for (let run = 0; run < 3; run++) expect(await counts()).toEqual([1, 1]);
      await writer.exec(`copy (select 0.1::double as x) to ${file}`);
      expect(await counts()).toEqual([1, 1]);
    },
  );

  test('writes to what its name now means', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.script('create schema b; create table t (v int); create table b.t (v text)');
    const insert = async () => {
      const text = 'insert into t values ($1) returning v::text';
      const stored = new Set<unknown>();
      for (let run = 0; run < 3; run++) stored.add(await db.one(t.text, text, ['007']));
      return [...stored];
    };
    expect(await insert()).toEqual(['7']);
    await db.exec("set search_path = 'b'");
    expect(await insert()).toEqual(['007']);
    await using conn = await db.acquire();
    await conn.exec('begin');
    await conn.exec('create temp table t (v decimal(4, 1))');
    const once = () => conn.one(t.text, 'insert into t values ($1) returning v::text', ['007']);
    expect([await once(), await once()]).toEqual(['7.0', '7.0']);
    await conn.exec('rollback');
    expect(await once()).toBe('007');
  });

  test('is prepared only once if it has tables, sequences or nothing as its source', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.script(`
      create sequence s; create table t (id int default nextval('s'), name text);
      call enable_logging('QueryLog')`);
    const statements: [string, unknown][] = [
      ['insert into t (name) values ($1)', 'a'],
      ['from t where id = $1', 1],
      ['from t where id = any($1)', [1]],
      ["from t where name like $1 || '%'", 'a'],
      ['from t, unnest($1)', [1]],
      ['select $1', 1],
    ];
    const questions = async () => {
      for (const [text, value] of statements) await db.query(text, [value]);
      return db.one(
        t.int,
        "select count(*) from duckdb_logs where message like '%serialize' || '_plan%'",
      );
    };
    await questions();
    const asked = await questions();
    expect(asked).toBeGreaterThan(0);
    expect(await questions()).toBe(asked);
  });
});
