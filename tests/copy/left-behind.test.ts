import { copy } from 'rowkit/copy';
import { expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';
import { ask, database, leftBehind } from './databases.ts';

test.each(engines)('what only SQLite has is listed, on the way to $name', async (engine) => {
  const source = await database(
    sqlite,
    `create table a (k text primary key, v any) strict, without rowid;
     create table b (u varchar(9) unique on /* or else */ conflict replace, v nchar (2), w text);
     create table c ("on conflict" text default 'on conflict', conflict decimal(5,2), strict varchar);
     pragma user_version = 7`,
  );
  expect(leftBehind(await copy(source, await engine.url()))).toEqual([
    'conflict clause: b',
    ...(engine === sqlite ? [] : ['length: b']),
    'pragma: user_version',
    'strict: a',
    'without rowid: a',
  ]);
});

test("DuckDB's comments, types and sequence bounds are listed", async () => {
  const source = await database(
    duckdb,
    `create type used as enum ('a'); create type idle as enum ('b'); create type alias as integer;
     create sequence ring maxvalue 3 cycle; create sequence up; create sequence down increment -1;
     create table a (n used[]); create table b (n alias); create table c (n integer);
     comment on table a is 'x'; comment on column b.n is 'y'; comment on table c is 'z'`,
  );
  expect(leftBehind(await copy(source, await postgres.url(), { exclude: ['c'] }))).toEqual([
    'comment: a',
    'comment: b',
    'sequence options: ring',
    'type: alias',
    'type: idle',
  ]);
});

test.each([postgres, duckdb])(
  'what only PostgreSQL has is listed, on the way to $name',
  async (engine) => {
    const source = await database(
      postgres,
      `create type used as enum ('a'); create type idle as enum ('b');
     create sequence ring maxvalue 3 cycle; create sequence down as smallint increment -1;
     create table plain (id serial primary key, small smallserial, e used[], v varchar);
     create unlogged table a (id int generated always as identity (maxvalue 99), v varchar(5));
     create table b (v char(2)[], n int);
     create statistics both_columns on v, n from b;
     grant select on a to public; grant update (n) on b to public; grant usage on ring to public;
     alter table b enable row level security; create policy positive on b using (n > 0)`,
    );
    expect(leftBehind(await copy(source, await engine.url()))).toEqual([
      'generated always: a.id',
      'grants: a',
      'grants: b',
      'grants: ring',
      ...(engine === postgres ? [] : ['length: a', 'length: b']),
      'policy: positive',
      'row security: b',
      'sequence options: a_id_seq',
      'sequence options: ring',
      'statistics: both_columns',
      'table options: a',
      'type: idle',
    ]);
  },
);

test('the contents of large objects are listed', async () => {
  const source = await database(
    postgres,
    "create table files (body oid); insert into files values (lo_from_bytea(0, 'abc'))",
  );
  const result = await copy(source, await postgres.url());
  await ask(source, 'select lo_unlink(body) from files');
  expect(leftBehind(result)).toEqual(['large objects: files.body']);
});
