import { CamelCasePlugin, isAbortedTransactionError, Kysely, sql, type Migrator } from 'kysely';
import { t, Timestamp } from 'rowkit';
import { rowkitDialect } from 'rowkit/kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createDatabase, engines, openPool } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

type Engine = (typeof engines)[number];
type Tables = Record<string, Record<string, unknown>>;

/** A pool, and Kysely on it, with Ada and Bob in `people (id, name)`. */
export async function openPeople(engine: Engine, options?: object) {
  const db = await engine.open(options);
  await db.script(`create table people (id integer primary key, name text);
    insert into people values (1, 'Ada'), (2, 'Bob')`);
  const kysely = new Kysely<Tables>({ dialect: rowkitDialect(db) });
  return { db, kysely, ids: () => db.all(t.int, 'select id from people order by id') };
}

/** Kysely's introspector sees every schema of PostgreSQL, so this takes a whole database. */
async function openAlone(engine: Engine) {
  const db = await openPool(await (engine.name === 'postgres' ? createDatabase() : engine.url()));
  const make = () =>
    new Kysely<Tables>({ dialect: rowkitDialect(db), plugins: [new CamelCasePlugin()] });
  return { db, kysely: make(), make };
}

const add = (on: Kysely<Tables>, id: number) => on.insertInto('people').values({ id }).execute();

/** The tests that hold for every version of Kysely, which keeps its migrator in different places. */
export function describeDialect(MigratorClass: typeof Migrator) {
  describe.each(engines)('Kysely on $name', (engine) => {
    test('reads, and counts what it writes', async () => {
      const { kysely } = await openPeople(engine);
      const [inserted] = await add(kysely, 7);
      expect(inserted).toEqual({
        numInsertedOrUpdatedRows: 1n,
        insertId: engine.name === 'sqlite' ? 7n : undefined,
      });
      const rename = kysely.updateTable('people').set({ name: '?' }).where('id', 'in', [1, 7]);
      expect((await rename.executeTakeFirst()).numUpdatedRows).toBe(2n);
      const remove = kysely.deleteFrom('people').where('id', '=', 7);
      expect(await remove.returningAll().execute()).toEqual([{ id: 7, name: '?' }]);
      expect((await remove.executeTakeFirst()).numDeletedRows).toBe(0n);
      const pairs = kysely.selectFrom('people as a').innerJoin('people as b', 'a.id', 'b.id');
      const twice = pairs.select(['a.name', 'b.id as name']).orderBy('a.id').limit(1).offset(1);
      expect(await twice.execute()).toEqual([{ name: 2 }]);
      expect(await kindOf(add(kysely, 1))).toBe('unique');
    });

    test('keeps values exact, and follows the read option', async () => {
      const { db, kysely } = await openPeople(engine, { read: { timestamptz: t.timestamp } });
      await db.exec('create table events (n bigint, at_time timestamptz)');
      const event = { n: 2n ** 60n + 1n, at_time: Timestamp.from('2024-02-29T01:02:03.456789Z') };
      await kysely.insertInto('events').values(event).execute();
      expect(await kysely.selectFrom('events').selectAll().execute()).toEqual([event]);
    });

    test('runs a text of several statements all or nothing, but not on SQLite', async () => {
      const { kysely, ids } = await openPeople(engine);
      const both = (id: number) =>
        sql.raw(`insert into people (id) values (3); insert into people (id) values (${id});`);
      const runs = engine.name !== 'sqlite';
      expect(await kindOf(both(1).execute(kysely))).toBe(runs ? 'unique' : 'syntax');
      if (runs) await kysely.transaction().execute((trx) => both(4).execute(trx));
      expect(await ids()).toEqual(runs ? [1, 2, 3, 4] : [1, 2]);
    });

    // On SQLite, as with Kysely's own dialect, a text is one statement.
    if (engine.name !== 'sqlite') {
      test('lets a text begin and end its own transaction', async () => {
        const { db, kysely, ids } = await openPeople(engine);
        const insert = (id: number) => `insert into people (id) values (${id})`;
        const run = (text: string, on = kysely) => sql.raw(text).execute(on);
        await run(`begin; ${insert(3)}; commit; begin; ${insert(4)}; rollback;`);
        expect(await kindOf(run(`begin; ${insert(5)}; ${insert(1)}; commit`))).toBe('unique');
        expect(await kindOf(run(`${insert(5)}; ${insert(1)}`))).toBe('unique');
        expect(await kindOf(run(`begin; ${insert(6)}`))).toBe('unsupported');
        // Unsupported too, but only after the insert has run.
        const late = engine.savepoints ? 'copy people to stdout' : 'savepoint s';
        await failure(run(`${insert(6)}; ${late}`));
        const nested = kysely.transaction().execute((trx) => run(`${insert(7)}; commit`, trx));
        expect(await kindOf(nested)).toBe('unsupported');
        await kysely.connection().execute(async (held) => {
          await run(`begin; ${insert(8)}`, held);
          await run(`${insert(9)}; ${insert(10)}`, held);
          await run('rollback', held);
        });
        expect(await ids()).toEqual([1, 2, 3]);
        expect(db.stats().inUse).toBe(0);
      });
    }

    test("gives an error a stack that reaches the caller's line, in a transaction too", async () => {
      const { kysely } = await openPeople(engine);
      const limit = Error.stackTraceLimit;
      onTestFinished(() => void (Error.stackTraceLimit = limit));
      // Node's own, which the test runner raises.
      Error.stackTraceLimit = 10;
      async function mistaken(on: Kysely<Tables>) {
        await on
          .selectFrom('people')
          .select(sql`nothing_here`.as('n'))
          .execute();
      }
      expect((await failure(mistaken(kysely))).stack).toContain('mistaken');
      expect((await failure(kysely.transaction().execute(mistaken))).stack).toContain('mistaken');
    });

    test('frees the connection of a doomed transaction that is told to commit', async () => {
      const { db, kysely } = await openPeople(engine);
      const trx = await kysely.startTransaction().execute();
      expect(await kindOf(add(trx, 1))).toBe('unique');
      const error = await failure(trx.commit().execute());
      expect([error.kind, isAbortedTransactionError(error)]).toEqual(['rolled-back', true]);
      expect(trx.isRolledBack).toBe(true);
      await expect.poll(() => db.stats().inUse).toBe(0);
    });

    test("shows a transaction's steps in Kysely's log", async () => {
      const logged: string[] = [];
      const dialect = rowkitDialect(await engine.open());
      const kysely = new Kysely({ dialect, log: ({ query }) => void logged.push(query.sql) });
      await kysely.transaction().execute((trx) => sql`select 1`.execute(trx));
      const trx = await kysely.startTransaction().setAccessMode('read only').execute();
      await trx.rollback().execute();
      expect(logged).toEqual([
        'begin',
        'select 1',
        'commit',
        'start transaction read only',
        'rollback',
      ]);
    });

    test('commits, rolls back, and never commits past an error', async () => {
      const { db, kysely, ids } = await openPeople(engine);
      await kysely.transaction().execute((trx) => add(trx, 3));
      const mistake = new Error('mine');
      const thrown = kysely.transaction().execute(async (trx) => {
        await add(trx, 4);
        throw mistake;
      });
      await expect(thrown).rejects.toBe(mistake);
      const caught = kysely.transaction().execute(async (trx) => {
        await add(trx, 5);
        await add(trx, 1).catch(() => undefined);
      });
      expect(await kindOf(caught)).toBe('rolled-back');
      expect(await ids()).toEqual([1, 2, 3]);
      expect(db.stats().inUse).toBe(0);
    });

    test('takes a raw BEGIN only on a connection that is held', async () => {
      const { db, kysely, ids } = await openPeople(engine);
      expect(await kindOf(sql`begin`.execute(kysely))).toBe('unsupported');
      expect(await kindOf(sql`begin transaction`.execute(kysely))).toBe('unsupported');
      await kysely.connection().execute(async (held) => {
        await sql`begin`.execute(held);
        await add(held, 3);
        await sql`rollback`.execute(held);
      });
      expect(await ids()).toEqual([1, 2]);
      expect(db.stats().inUse).toBe(0);
    });

    test('begins with an isolation level and an access mode', async () => {
      const { db, kysely } = await openPeople(engine);
      const snapshot = kysely.transaction().setIsolationLevel('repeatable read');
      const work = snapshot.setAccessMode('read only').execute(async (trx) => {
        const all = trx.selectFrom('people').selectAll();
        const before = await all.execute();
        await db.exec('insert into people (id) values (3)');
        expect(await all.execute()).toEqual(before);
        await add(trx, 4);
      });
      expect(await kindOf(work)).toBe('denied');
      await snapshot.setAccessMode('read write').execute((trx) => add(trx, 4));
    });

    test('recovers at a savepoint, where the engine has them', async () => {
      const { kysely, ids } = await openPeople(engine);
      const trx = await kysely.startTransaction().execute();
      await add(trx, 3);
      const marking = trx.savepoint('a "name"').execute();
      if (engine.savepoints) {
        const marked = await marking;
        await add(marked, 4);
        expect(await kindOf(add(marked, 1))).toBe('unique');
        await marked.rollbackToSavepoint('a "name"').execute();
        await marked.releaseSavepoint('a "name"').execute();
      } else expect(await kindOf(marking)).toBe('unsupported');
      await trx.commit().execute();
      expect(await ids()).toEqual([1, 2, 3]);
    });

    test('pins a connection', async () => {
      const { kysely } = await openPeople(engine);
      const rows = await kysely.connection().execute(async (pinned) => {
        await pinned.schema.createTable('own').temporary().addColumn('n', 'integer').execute();
        await pinned
          .transaction()
          .execute((trx) => trx.insertInto('own').values({ n: 1 }).execute());
        return await pinned.selectFrom('own').selectAll().execute();
      });
      expect(rows).toEqual([{ n: 1 }]);
    });

    test('streams, and frees the connection when a loop is left', async () => {
      const { db, kysely } = await openPeople(engine);
      const upTo = (n: number) =>
        kysely.selectFrom(sql`(select i from ${sql.raw(engine.series(n))})`.as('s')).selectAll();
      let sum = 0;
      for await (const { i } of upTo(5000).stream(7)) sum += i;
      expect(sum).toBe((5000 * 5001) / 2);
      await kysely.transaction().execute(async (trx) => {
        for await (const row of trx.selectFrom('people').selectAll().stream(1)) if (row) break;
        await add(trx, 3);
      });
      for await (const { i } of upTo(1e9).stream()) if (i === 3) break;
      await expect.poll(() => db.stats().inUse).toBe(0);
    });

    test('closes the pool when it is destroyed', async () => {
      const { kysely, ids } = await openPeople(engine);
      await add(kysely, 3);
      await kysely.destroy();
      expect(await kindOf(ids())).toBe('closed');
    });

    test('refuses a query that still waits for a connection when it is destroyed', async () => {
      const { db, kysely } = await openPeople(engine, { size: 1 });
      await add(kysely, 3);
      const held = await db.acquire();
      const waiting = failure(add(kysely, 4));
      await expect.poll(() => db.stats().waiting).toBe(1);
      const destroyed = kysely.destroy();
      await expect.poll(() => kindOf(db.acquire({ timeout: 1 }))).toBe('closed');
      await held.release();
      expect(await waiting).toMatchObject({
        kind: 'closed',
        message: expect.stringContaining('driver has already been destroyed'),
      });
      await destroyed;
    });

    test('migrates once however many run, and describes the result', async () => {
      const { db, kysely, make } = await openAlone(engine);
      const ran: string[] = [];
      const migrations = {
        '1': {
          async up(on: Kysely<Tables>) {
            ran.push('1');
            await on.schema
              .createTable('pets')
              .addColumn('name', 'text', (column) => column.notNull())
              .addColumn('age', 'integer', (column) => column.defaultTo(1))
              .execute();
          },
        },
        '2': {
          async up(on: Kysely<Tables>) {
            ran.push('2');
            await on.insertInto('pets').values({ name: 'Rex' }).execute();
            await on.schema.createView('names').as(on.selectFrom('pets').select('name')).execute();
          },
          down: (on: Kysely<Tables>) => on.schema.dropView('names').execute(),
        },
      };
      const provider = { getMigrations: async () => migrations };
      const migrator = () => new MigratorClass({ db: make(), provider });
      expect((await migrator().migrateUp()).error).toBeUndefined();
      const runs = await Promise.all([1, 2, 3].map(() => migrator().migrateToLatest()));
      expect(runs.map(({ error }) => error)).toEqual([undefined, undefined, undefined]);
      expect(ran).toEqual(['1', '2']);
      expect(await db.all(t.text, 'select name from names')).toEqual(['Rex']);

      const plain = kysely.withoutPlugins().introspection;
      expect(await plain.getTables()).toMatchObject([
        { name: 'names', isView: true, columns: [{ name: 'name' }] },
        {
          name: 'pets',
          isView: false,
          columns: [
            { name: 'name', isNullable: false, hasDefaultValue: false, isAutoIncrementing: false },
            { name: 'age', isNullable: true, hasDefaultValue: true },
          ],
        },
      ]);
      expect((await migrator().migrateDown()).error).toBeUndefined();
      expect(await plain.getTables({ withInternalKyselyTables: true })).toHaveLength(3);
    });
  });

  test('sets an SQLite pragma on every connection, unless one is held for more', async () => {
    const { db, kysely } = await openPeople(engines[0]!, { size: 3 });
    const onEach = async (name: string) => {
      const all = await Promise.all([1, 2, 3].map(() => db.acquire()));
      const values = await Promise.all(all.map((conn) => conn.one(t.int, `pragma ${name}`)));
      await Promise.all(all.map((conn) => conn.release()));
      return values.sort();
    };
    expect(await onEach('foreign_keys')).toEqual([1, 1, 1]);
    for (const text of [
      'foreign_keys = OFF;',
      'main.cache_size(- 77)',
      "synchronous = 'normal'",
      'unheard_of = 1',
    ]) {
      await sql.raw(`PRAGMA ${text}`).execute(kysely);
    }
    expect(await onEach('foreign_keys')).toEqual([0, 0, 0]);
    expect(await onEach('cache_size')).toEqual([-77, -77, -77]);
    expect(await onEach('synchronous')).toEqual([1, 1, 1]);
    await kysely.connection().execute(async (held) => {
      await sql`pragma foreign_keys = on`.execute(held);
      await add(held, 3);
    });
    expect(await onEach('foreign_keys')).toEqual([0, 0, 1]);

    const inMemory = new Kysely({ dialect: rowkitDialect(await openPool('sqlite::memory:')) });
    const { rows } = await sql`pragma journal_mode = wal`.execute(inMemory);
    expect(rows).toEqual([{ journal_mode: 'memory' }]);
  });

  test("describes DuckDB's schemas, sequences and comments", async () => {
    const { db, kysely } = await openAlone(engines[1]!);
    await db.script(`create schema shop; create sequence ids;
      create table shop.t (id bigint default nextval('ids'), tags text[]);
      comment on column shop.t.tags is 'labels'; create table t (n decimal(4, 1))`);
    await sql`attach ':memory:' as other`.execute(kysely);
    await db.exec('create table other.t (a integer)');
    expect(await kysely.introspection.getSchemas()).toEqual([{ name: 'main' }, { name: 'shop' }]);
    expect(await kysely.introspection.getTables()).toMatchObject([
      { schema: 'main', name: 't', columns: [{ dataType: 'DECIMAL(4,1)' }] },
      {
        schema: 'shop',
        name: 't',
        columns: [{ isAutoIncrementing: true }, { dataType: 'VARCHAR[]', comment: 'labels' }],
      },
    ]);
  });

  test('rowkitDialect refuses what is no pool, and unknown options', async () => {
    const db = await openPool('sqlite::memory:');
    expect(await kindOf(() => rowkitDialect(Promise.resolve(db) as never))).toBe('config');
    expect(await kindOf(() => rowkitDialect(db, { values: 'pg' as never }))).toBe('config');
    expect(await kindOf(() => rowkitDialect(db, { value: 'stock' } as never))).toBe('config');
  });
}
