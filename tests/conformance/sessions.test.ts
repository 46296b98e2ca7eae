import { randomUUID } from 'node:crypto';
import { open, t, type Queryable } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, openPool, postgres, sqlite } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';

const LOCK = Math.floor(Math.random() * 2 ** 31);
const TEMPORARY = [
  'create temp table scratch (n integer)',
  'create temp view peek as select 1 as n',
];

// `setUp` is what onConnect does, `changes` what a borrower does, and `probes` show each change.
const SQLITE = {
  setUp: 'pragma cache_size = 123; create temp table kept (n integer)',
  changes: [
    ...TEMPORARY,
    'create temp table counted (id integer primary key autoincrement)',
    "attach ':memory:' as other",
    'pragma cache_size = 7',
    'pragma foreign_keys = off',
    'pragma case_sensitive_like = on',
    'pragma query_only = on',
  ],
  probes: [
    "select group_concat(name) from sqlite_temp_schema where name <> 'sqlite_sequence'",
    "select count(*) from pragma_database_list where name = 'other'",
    'pragma cache_size',
    'pragma foreign_keys',
    "select 'a' like 'A'",
    'pragma query_only',
  ],
};
const DUCKDB = {
  setUp: "set TimeZone = 'Europe/Oslo'; create temp table kept (n integer)",
  changes: [
    ...TEMPORARY,
    "attach ':memory:' as other",
    'use other',
    "set TimeZone = 'Asia/Tokyo'",
    'set threads = 7',
    "set memory_limit = '321MB'",
    "set global default_order = 'desc'",
    'set variable who = 1',
  ],
  probes: [
    'select count(*) from information_schema.tables',
    'select count(*) from duckdb_databases()',
    'select current_database()',
    ...['TimeZone', 'threads', 'memory_limit', 'default_order'].map(
      (name) => `select current_setting('${name}')`,
    ),
    "select getvariable('who')",
  ],
};
const POSTGRES = {
  setUp: "set app.tenant = 'none'; create temp table kept (n integer)",
  changes: [
    ...TEMPORARY,
    "select set_config('app.tenant', 'acme', false)",
    `do $$ begin perform pg_advisory_lock(${LOCK}); end $$`,
    'listen news',
    'declare held cursor with hold for select 1',
    'set search_path = pg_catalog',
    'set role pg_monitor',
  ],
  probes: [
    'select count(*) from pg_class where relnamespace = pg_my_temp_schema()',
    "select current_setting('app.tenant')",
    `select count(*) from pg_locks where locktype = 'advisory' and objid = ${LOCK}`,
    'select count(*) from pg_listening_channels()',
    "select count(*) from pg_cursors where name = 'held'",
    'show search_path',
    'select current_user',
  ],
};
const databases = [
  { name: 'sqlite', url: sqlite.url, ...SQLITE },
  { name: 'sqlite in memory', url: async () => 'sqlite::memory:', ...SQLITE },
  { name: 'duckdb', url: duckdb.url, ...DUCKDB },
  { name: 'duckdb in memory', url: async () => 'duckdb::memory:', ...DUCKDB },
  { name: 'postgres', url: postgres.url, ...POSTGRES },
];

async function openWatched(url: string, options: object = {}) {
  const warnings: string[] = [];
  const db = await openPool(url, {
    onWarning: ({ message }: Error) => warnings.push(message),
    ...options,
  });
  return { db, warnings };
}

describe.each(databases)('sessions on $name', ({ name, url, setUp, changes, probes }) => {
  async function look(on: Queryable) {
    const seen = [];
    for (const probe of probes) seen.push((await on.row(probe))!.value(0));
    return seen;
  }
  async function openSetUp(options: object = {}) {
    const onConnect = (conn: Queryable) => conn.script(setUp);
    const { db, warnings } = await openWatched(await url(), { size: 1, onConnect, ...options });
    await db.script('create table lasting (n integer); insert into lasting values (1)');
    return { db, warnings, clean: await look(db) };
  }

  test('resetSession puts back all that onConnect left', async () => {
    const { db, warnings, clean } = await openSetUp({ resetSession: true });
    for (const end of ['release', 'close'] as const) {
      const conn = await db.acquire();
      for (const change of changes) await conn.exec(change);
      (await look(conn)).forEach((seen, i) => expect(seen, probes[i]).not.toEqual(clean[i]));
      await conn[end]();
      expect(await look(db)).toEqual(clean);
    }
    expect(await db.all(t.int, 'select n from lasting')).toEqual([1]);
    expect(warnings).toEqual([]);
  });

  test('resetSession covers every kind of call', async () => {
    const { db, clean } = await openSetUp({ resetSession: true });
    const [change] = changes;
    const calls = [
      () => db.exec(change),
      () => db.script(changes.join(';')),
      () => db.stream(change).next(),
      () => db.batch([change]),
      () => db.transaction((tx) => tx.exec(change)),
    ];
    for (const call of calls) {
      await call();
      expect(await look(db), String(call)).toEqual(clean);
    }
  });

  test('resetSession leaves alone a connection that was only read and written', async () => {
    let connects = 0;
    const options = { size: 1, resetSession: true, onConnect: () => connects++ };
    const db = await openPool(await url(), options);
    await db.exec('create table notes (n integer)');
    await db.exec('select 1');
    const before = connects;
    await db.transaction((tx) => tx.exec('insert into notes (n) values ($1)', [1]));
    await db.load('notes', [[2]]);
    await db.query('select n from notes where n in (1, 2)');
    await db.exec('select 1');
    expect(connects).toBe(before);
  });

  test('a script that fails leaves none of its settings, and one that succeeds leaves them', async () => {
    const { db, warnings, clean } = await openSetUp();
    expect(await kindOf(db.script(`${changes.join(';')}; select * from missing`))).toBe(
      'not-found',
    );
    expect(await look(db)).toEqual(clean);
    await db.script(changes.join(';'));
    const changed = await look(db);
    changed.forEach((seen, i) => expect(seen, probes[i]).not.toEqual(clean[i]));
    // What was left on purpose outlasts a failed script that set nothing.
    await kindOf(
      db.script("select lower('A'); drop view if exists temp.nothing; select * from missing"),
    );
    expect(await look(db)).toEqual(changed);
    expect(warnings).toEqual([]);
  });

  test('a pool of several connections warns once of a statement that changes one', async () => {
    const { db, warnings } = await openWatched(await url());
    {
      await using conn = await db.acquire();
      await conn.exec(TEMPORARY[0]);
    }
    await db.query("select lower('set')");
    expect(warnings).toEqual([]);
    await db.exec(TEMPORARY[1]);
    await db.exec('create temp table another (n integer)');
    const warning = expect.stringMatching(/onConnect.*acquire/);
    expect(warnings).toEqual(name === 'sqlite in memory' ? [] : [warning]);
  });
});

test.each([
  ['use memory.main', async () => 'duckdb::memory:'],
  ["attach ':memory:' as other", sqlite.url],
  ['set search_path = pg_catalog', postgres.url],
  ['listen news', postgres.url],
])('a pool warns of %s', async (change, url) => {
  const { db, warnings } = await openWatched(await url());
  await db.exec(change);
  expect(warnings).toEqual([expect.stringMatching(/onConnect.*acquire/)]);
});

test('resetSession undoes an update of pg_settings', async () => {
  const db = await postgres.open({ size: 1, resetSession: true });
  await db.exec("update pg_settings set setting = '9001' where name = 'work_mem'");
  expect(await db.one(t.text, 'show work_mem')).not.toBe('9001kB');
});

describe.each(databases.slice(0, 2))('foreign keys on $name', ({ url }) => {
  const TABLES = `create table parents (id integer primary key);
    create table children (parent integer references parents)`;
  const ORPHAN = 'insert into children values (1)';

  test('are on again after a dump', async () => {
    const db = await openPool(await url(), { size: 1 });
    await db.script(`PRAGMA foreign_keys=OFF; BEGIN TRANSACTION; ${TABLES}; ${ORPHAN}; COMMIT;`);
    expect(await kindOf(db.exec(ORPHAN))).toBe('foreign-key');
  });

  test('stay off after a script that only turns them off, or in a pool that has them off', async () => {
    const db = await openPool(await url(), { size: 1 });
    await db.script(`${TABLES}; pragma foreign_keys = off`);
    await db.script(`pragma foreign_keys = off; ${ORPHAN}`);
    expect(await db.exec(ORPHAN)).toBe(1);
  });

  test("follow the pool's own pragma(), which resetSession keeps", async () => {
    const { db } = await openWatched(await url(), { resetSession: true });
    await db.script(TABLES);
    if (db.engine === 'sqlite') await db.pragma(t.int, 'foreign_keys', false);
    await db.exec(TEMPORARY[0]);
    expect(await db.exec(ORPHAN)).toBe(1);
  });
});

describe('resetSession', () => {
  test('keeps ten inserts at once in one DuckDB database', async () => {
    const { db, warnings } = await openWatched('duckdb::memory:', {
      resetSession: true,
      onFirstConnect: (conn: Queryable) =>
        conn.script(
          "attach ':memory:' as other; create table other.t (n int); create table t (n int)",
        ),
    });
    await db.exec('use other');
    await Promise.all(Array.from({ length: 10 }, () => db.exec('insert into t values (1)')));
    expect(await db.one(t.int, 'select count(*) from memory.t')).toBe(10);
    expect(await db.one(t.int, 'select count(*) from other.t')).toBe(0);
    expect(warnings).toHaveLength(1);
  });

  test("does not take a DuckDB attachment from under another borrower's feet", async () => {
    const db = await openPool('duckdb::memory:', { resetSession: true });
    const [first, second] = [await db.acquire(), await db.acquire()];
    await first.exec("attach ':memory:' as a");
    await second.exec("attach ':memory:' as b");
    await first.release();
    await second.exec('create table b.t (n int)');
    await second.release();
    const attached = 'select database_name from duckdb_databases() where not internal';
    expect(await db.all(t.text, attached)).toEqual(['memory']);
  });

  test("restores DuckDB's configured settings exactly, and the others when one is refused", async () => {
    const settings = { memory_limit: '1GB', threads: 3 };
    const { db, warnings } = await openWatched('duckdb::memory:', {
      size: 1,
      resetSession: true,
      settings,
    });
    const current = () =>
      db.objects("select current_setting('memory_limit'), current_setting('threads')");
    const before = await current();
    await db.script(
      "set memory_limit = '2GB'; set threads = 1; set enable_external_access = false",
    );
    expect(await current()).toEqual(before);
    expect(warnings).toEqual([expect.stringContaining('could not be wholly reset')]);
  });

  test('says what it cannot bring back to a database in memory', async () => {
    const onConnect = (conn: Queryable) => conn.exec(TEMPORARY[0]);
    const { db, warnings } = await openWatched('sqlite::memory:', {
      resetSession: true,
      onConnect,
    });
    await db.exec('drop table scratch');
    expect(warnings).toEqual([expect.stringContaining('could not be wholly reset')]);
  });

  test('replaces a connection that was reached through native', async () => {
    const db = await openPool(await sqlite.url(), { size: 1, resetSession: true, workers: false });
    if (db.engine !== 'sqlite') return expect.unreachable();
    const conn = await db.acquire();
    conn.native.pragma('foreign_keys = off');
    await conn.release();
    expect(await db.one(t.int, 'pragma foreign_keys')).toBe(1);
  });

  test('keeps a PostgreSQL connection, and its statements keep working', async () => {
    const db = await openPool(await postgres.url(), { size: 1, resetSession: true });
    const backend = () => db.one(t.int, 'select pg_backend_pid()');
    expect(await backend()).toBe(await backend());
    for (const n of [1, 2]) {
      expect(await db.one(t.int, 'select $1::int', [n])).toBe(n);
      await db.exec('prepare mine as select 1');
    }
  });

  test('lets no pipelined call see a change', async () => {
    const options = { size: 1, resetSession: true, pipeline: true };
    const db = await openPool(await postgres.url(), options);
    const name = randomUUID();
    const calls = [0, 1, 2].flatMap(() => [
      db.one(t.text, 'show application_name'),
      db.exec(`set application_name = '${name}'`),
    ]);
    expect(await Promise.all(calls)).not.toContain(name);
  });

  test('is refused behind a pooler', async () => {
    const url = (await postgres.url()) as `postgres://${string}`;
    expect(await kindOf(open(url, { resetSession: true, pooler: true }))).toBe('config');
  });
});
