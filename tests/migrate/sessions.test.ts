import { connect, t } from 'rowkit';
import { fromScripts, migrator } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { createDatabase, duckdb, engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { BARE, refusal, statesOf, tablesOf } from './fixtures.ts';

const TEMPORARY = 'create temp table scratch (n integer);';
const SETTINGS: Record<string, { own: string; change: string; read: string }> = {
  sqlite: {
    own: 'pragma cache_size = 123',
    change: `pragma cache_size = 7; pragma recursive_triggers = on; pragma case_sensitive_like = on;
      attach ':memory:' as extra; pragma query_only = on`,
    read: `select (select * from pragma_cache_size) || (select * from pragma_recursive_triggers) || ('a' like 'A')`,
  },
  duckdb: {
    own: "set default_null_order = 'nulls_first'",
    change: `set default_null_order = 'nulls_last'; set threads = 7; set memory_limit = '300MB'; set variable v = 1;
      set TimeZone = 'Asia/Tokyo'; set integer_division = true; attach ':memory:' as extra; use extra`,
    read: `select concat_ws(' ', current_setting('default_null_order'), current_setting('threads'), 1 / 2,
      current_setting('memory_limit'), current_setting('TimeZone'), getvariable('v'), current_database())`,
  },
  postgres: {
    own: "set work_mem = '5MB'; set app.tenant = 'a'; set app.other = 'kept'",
    change: `set work_mem = '9MB'; set app.tenant = 'b'; set timezone = 'Asia/Tokyo';
      select set_config('search_path', '', false); set role pg_monitor`,
    read: `select concat_ws(' ', current_setting('work_mem'), current_setting('app.tenant'), current_user,
      current_setting('app.other'), current_setting('timezone'), current_setting('search_path'))`,
  },
};

const memories = [sqlite, duckdb].map(({ name }) => ({
  name,
  url: async () => `${name}::memory:`,
}));

describe.each([...engines, ...memories])('session settings on $name (%#)', (engine) => {
  const { own, change, read } = SETTINGS[engine.name]!;

  test.each(['', BARE])('reach neither the next migration nor the pool (%#)', async (head) => {
    const onConnect = (conn: { script(text: string): unknown }) => conn.script(own);
    const db = await openPool(await engine.url(), { size: 1, onConnect });
    const before = await db.one(t.text, read);
    const changing = `${head}${TEMPORARY} ${change}`;
    const source = fromScripts([changing, changing, `create table seen as ${read}`]);
    await migrator(db, source).up();
    expect(await db.one(t.text, 'select * from seen')).toBe(before);
    expect(await db.one(t.text, read)).toBe(before);
    expect(await migrator(db, source).isLatest()).toBe(true);
  });

  test.each(['', BARE])('are restored on a connection after a failure (%#)', async (head) => {
    await using conn = await connect(await engine.url());
    await conn.script(own);
    const before = await conn.one(t.text, read);
    const source = fromScripts([`${head}${TEMPORARY} ${change}; select * from missing`]);
    expect((await refusal(migrator(conn, source).up())).kind).toBe('not-found');
    expect(await conn.one(t.text, read)).toBe(before);
    await expect(conn.script(TEMPORARY)).resolves.toBeUndefined();
  });
});

describe.each([sqlite, memories[0]!])('foreign keys on SQLite (%#)', (engine) => {
  const FAMILY = `create table parent (id integer primary key);
    create table child (id integer references parent on delete cascade);
    insert into parent values (1); insert into child values (1)`;

  test('children survive the rebuilding of their parent', async () => {
    const db = await openPool(await engine.url());
    const rebuild = `create table next (id integer primary key, name text);
      insert into next (id) select id from parent; drop table parent; alter table next rename to parent`;
    await migrator(db, fromScripts([FAMILY, rebuild])).up();
    expect(await db.all(t.int, 'select id from child')).toEqual([1]);
    await db.exec('delete from parent');
    expect(await db.all(t.int, 'select id from child')).toEqual([]);
  });

  test('a migration that leaves an orphan is rolled back', async () => {
    const db = await openPool(await engine.url());
    const error = await refusal(migrator(db, fromScripts([FAMILY, 'delete from parent'])).up());
    expect(error).toMatchObject({ reason: 'failed', kind: 'foreign-key', version: 2n });
    expect(await db.all(t.int, 'select id from parent')).toEqual([1]);
    expect(await db.one(t.int, 'pragma foreign_keys')).toBe(1);
  });
});

test.each([sqlite, postgres])(
  'VACUUM on $name points to the directive, and runs with it',
  async (engine) => {
    const db = await engine.open();
    const vacuum = `create table a (n integer); vacuum ${engine === postgres ? 'a' : ''}`;
    expect((await refusal(migrator(db, fromScripts([vacuum])).up())).message).toContain(
      BARE.trim(),
    );
    expect(await migrator(db, fromScripts([BARE + vacuum])).up()).toHaveLength(1);
  },
);

test('PostgreSQL does not guess between two schemas on the search path', async () => {
  const db = await openPool(await createDatabase());
  const source = fromScripts([
    'create schema authorization current_user',
    'create table a (n int)',
  ]);
  await migrator(db, source).up();
  expect((await failure(migrator(db, source).up())).message).toContain('public.rowkit_migrations');
  const pinned = migrator(db, source, { table: 'public.rowkit_migrations' });
  expect(await statesOf(pinned)).toEqual(['applied', 'applied']);
  expect(await tablesOf(db)).toEqual(['a']);
});
