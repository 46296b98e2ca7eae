import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, t } from 'rowkit';
import { copy, type CopyProgress } from 'rowkit/copy';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { tempDir } from '../support/temp-dir.ts';
import { ask, database, leftBehind, type Engine } from './databases.ts';
import { tableNames } from './oracle.ts';

const twoTables = (engine: Engine) => `
  create table a (n integer); create table b (n integer);
  insert into a select i from ${engine.series(10_000)}; insert into b values (1)`;

describe.each(engines)('on $name', (engine) => {
  test('a source that is being written to gives one snapshot', async () => {
    const url = await database(engine, twoTables(engine));
    const [writer, target] = [await openPool(url), await sqlite.url()];
    const onProgress = () => writer.script('insert into a values (0); update b set n = n + 1');
    await copy(url, target, { onProgress });
    expect(await ask(target, 'select count(*), max(b.n) from a, b')).toEqual([['10000', '1']]);
    expect(await writer.one(t.int, 'select n from b')).toBeGreaterThan(3);
  });

  test('an abort leaves the target as it was, and its connection usable', async () => {
    const source = await database(sqlite, twoTables(sqlite));
    const url = await database(engine, 'create table a (n integer)');
    const target = await connect(url);
    for (const at of ['load a', 'load b', 'verify b']) {
      const controller = new AbortController();
      const onProgress = ({ phase, table, rows }: CopyProgress) =>
        rows > 0 && `${phase} ${table}` === at && controller.abort();
      expect(await kindOf(copy(source, target, { onProgress, signal: controller.signal }))).toBe(
        'cancelled',
      );
      expect(await target.one(t.int, 'select count(*) from a')).toBe(0);
    }
    if (engine === sqlite) expect(await target.one(t.bool, 'pragma foreign_keys')).toBe(true);
    await target.close();
    expect(await tableNames(url)).toEqual(['a']);
  });

  test('a table with rows is never overwritten', async () => {
    const source = await database(sqlite, twoTables(sqlite));
    const target = await database(engine, 'create table b (n integer); insert into b values (9)');
    expect(await failure(copy(source, target))).toMatchObject({ kind: 'config', table: 'b' });
    expect(await tableNames(target)).toEqual(['b']);
    expect((await copy(source, target, { exclude: ['B'] })).tables).toEqual([
      { name: 'a', rows: 10_000 },
    ]);
  });

  test('a dry run gives the statements, and changes nothing', async () => {
    const source = await database(
      sqlite,
      'create table t (id integer primary key, v); insert into t values (1, 2)',
    );
    const target = await database(engine, 'create table other (n integer)');
    const { tables, ddl } = await copy(source, target, { dryRun: true, types: { 't.v': 'text' } });
    expect(tables).toEqual([{ name: 't', rows: 1 }]);
    expect(await tableNames(target)).toEqual(['other']);
    expect(await ask(target, ...ddl!, "insert into t (v) values ('x') returning id")).toEqual([
      ['2'],
    ]);
  });
});

describe('the check after the copy', () => {
  const script = "create table t (id integer, v text); insert into t values (1, 'a'), (2, 'b')";
  const onPostgres = (
    body: string,
  ) => `create function f() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
    create trigger f before insert on t for each row execute function f()`;

  test.each([
    [
      sqlite,
      "create trigger f after insert on t begin update t set v = 'B' where id = 2; end",
      /column "v" differ/,
    ],
    [postgres, onPostgres("new.v = replace(new.v, 'b', 'B')"), /column "v" differ/],
    [postgres, onPostgres('new.id = 3 - new.id'), /the rows differ/],
    [
      postgres,
      onPostgres('if new.id = 2 then return null; end if'),
      /source has 2 rows, and the target 1/,
    ],
  ])('catches what a trigger changes (%#)', async (engine, trigger, message) => {
    const source = await database(sqlite, script);
    const target = await database(engine, `create table t (id integer, v text); ${trigger}`);
    expect(await failure(copy(source, target))).toMatchObject({
      kind: 'data',
      table: 't',
      message: expect.stringMatching(message),
    });
    expect(await ask(target, 'select * from t')).toEqual([]);
    await copy(source, target, { verify: false });
    expect(await ask(target, 'select * from t')).not.toEqual([]);
  });
});

describe.each(['db', 'duckdb'])('a .%s file', (ending) => {
  test('is not created by a mistyped source, a dry run or a failure', async () => {
    const dir = tempDir();
    const [missing, target] = [join(dir, `missing.${ending}`), join(dir, `new.${ending}`)];
    const source = await database(sqlite, "create table t (v text); insert into t values ('a')");
    expect(await kindOf(copy(missing, target))).toBe('not-found');
    expect(await kindOf(copy(source, target, { types: { 't.v': 'integer' } }))).toBe('data');
    await copy(source, target, { dryRun: true });
    expect(readdirSync(dir)).toEqual([]);
  });

  test('is only read as a source', async () => {
    const engine = ending === 'db' ? sqlite : duckdb;
    const source = await database(engine, twoTables(engine));
    const bytes = () => readFileSync(source.slice(source.indexOf(':') + 1));
    const before = bytes();
    await copy(source, await sqlite.url());
    expect(bytes().equals(before)).toBe(true);
    expect(await kindOf(copy(source, source))).toBe('config');
  });
});

test('schemas can be chosen on both sides', async () => {
  const source = await database(
    duckdb,
    `create table t (n integer); create schema shop; create sequence shop.ids;
     create table shop.p (id integer primary key default nextval('shop.ids')); create table shop.c (p integer references shop.p (id));
     insert into shop.p default values`,
  );
  const target = await duckdb.url();
  const result = await copy(source, target, { schema: 'shop', targetSchema: 'New one' });
  expect([result.skipped.map(({ name }) => name), leftBehind(result)]).toEqual([['main'], []]);
  expect(await ask(target, 'insert into "New one".p default values returning id')).toEqual([['2']]);
});

test.each([
  [{ tables: ['nope'] }, 'not-found', /no table "nope"; it has "t"/],
  [{ exclude: ['nope'] }, 'not-found', /no table "nope"/],
  [{ schema: 'nope' }, 'not-found', /no schema "nope"/],
  [{ types: { 't.nope': 'text' } }, 'config', /"t.nope"/],
  [{ types: { 't.n': 'nope' } }, 'config', /"t.n" a type that PostgreSQL refuses/],
  [{ tables: 't' }, 'config', /must be an array/],
  [{ table: ['t'] }, 'config', /option "table" is none of/],
])('a mistaken option is an error: %j', async (options, kind, message) => {
  const source = await database(postgres, 'create table t (n integer)');
  const error = await failure(copy(source, await postgres.url(), options as object));
  expect(error).toMatchObject({ kind, message: expect.stringMatching(message) });
});
