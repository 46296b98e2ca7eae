import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { engines, openPool } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { count, ids, insert, openItems } from '../support/items.ts';

function* items(first: number, last: number) {
  for (let id = first; id <= last; id++) yield [id, 'x'];
}

const SEQUENCE_ID = {
  sqlite: ['', 'integer primary key'],
  duckdb: ['create sequence ids;', "integer primary key default nextval('ids')"],
  postgres: ['', 'integer generated always as identity'],
};
const SCHEMA = {
  sqlite: `attach ':memory:' as "My ""S"""`,
  duckdb: 'create schema "My ""S"""',
  postgres: 'create schema "My ""S"""',
};

describe.each(engines)('appender on $name', (engine) => {
  test('refuses a bad row whole, names it, and goes on', async () => {
    const db = await openItems(engine);
    const appender = await db.appender('items');
    await appender.appendRow([1, 'a']);
    const bad = [[2], [2, 'a', 3], [2, '\ud800'], { id: 2 }, { id: 2, name: 'a', size: 1 }, null];
    const errors = [];
    for (const row of bad) errors.push(await failure(appender.appendRow(row)));
    expect(errors.map(({ kind, row, column }) => [kind, row, column])).toEqual([
      ['bind', 2, 'name'],
      ['bind', 3, undefined],
      ['bind', 4, 'name'],
      ['bind', 5, 'name'],
      ['bind', 6, 'size'],
      ['bind', 7, undefined],
    ]);
    await appender.appendRow({ NAME: 'b', id: 3 });
    expect([await appender.close(), await appender.close()]).toEqual([2, 2]);
    expect(await kindOf(appender.appendRow([4, 'c']))).toBe('closed');
    expect((await db.query('select * from items order by id')).toArrays()).toEqual([
      [1, 'a'],
      [3, 'b'],
    ]);
  });

  test('refuses what an integer key cannot hold', async () => {
    const db = await openItems(engine);
    for (const id of [1.5, 'x', Buffer.from('1')]) {
      const error = await failure(
        db.load('items', [
          ['1', 'a'],
          [id, 'b'],
        ]),
      );
      expect(error).toMatchObject({ kind: 'bind', row: 2, column: 'id' });
    }
  });

  test('builds a row value by value, and keeps no half of one', async () => {
    const db = await openItems(engine);
    const appender = await db.appender('items');
    const build = (...values) => {
      appender.beginRow();
      for (const [value, column] of values) appender.appendValue(value, column);
      return appender.endRow();
    };
    await build(['a', 'name'], [1, 0]);
    expect(await failure(build([2, 0]))).toMatchObject({ kind: 'bind', row: 2, column: 'name' });
    expect(await kindOf(build([2, 0], ['b', 1], ['c', 2]))).toBe('bind');
    expect(await kindOf(appender.endRow())).toBe('bind');
    await build([3, 0], [null, 1]);
    await appender.close();
    expect(await ids(db)).toEqual([1, 3]);
  });

  test('stores the rows between flushes together, and is closed by an engine error', async () => {
    const db = await openItems(engine);
    const appender = await db.appender('items');
    await appender.appendRows(items(1, 3000));
    expect(await count(db)).toBe(0);
    await appender.flush();
    await appender.appendRows(items(3001, 6000));
    expect(await kindOf(appender.appendRow([1, 'again']).then(() => appender.flush()))).toBe(
      'unique',
    );
    expect(await kindOf(appender.close())).toBe('closed');
    expect([await count(db), db.stats().inUse]).toEqual([3000, 0]);
  });

  test('keeps the order of calls that are not awaited', async () => {
    const db = await openItems(engine);
    const appender = await db.appender('items');
    const calls = [...items(1, 5000)].map((row) => appender.appendRow(row));
    expect((await Promise.all([appender.close(), ...calls]))[0]).toBe(5000);
    expect(await count(db)).toBe(5000);
  });

  test('discards unflushed rows: silently on abort, with a warning on disposal', async () => {
    const warnings = [];
    const db = await openItems(engine, { size: 1, onWarning: (w) => warnings.push(w.message) });
    const aborted = await db.appender('items');
    await aborted.appendRows(items(1, 3000));
    await aborted.abort();
    {
      await using appender = await db.appender('items');
      await appender.appendRows(items(1, 2500));
    }
    {
      await using conn = await db.acquire();
      await (await conn.appender('items')).appendRows(items(1, 7));
      expect(await kindOf(insert(conn, 9))).toBe('busy');
    }
    expect(warnings).toEqual([expect.stringContaining('2500'), expect.stringContaining(' 7 ')]);
    expect(await count(db)).toBe(0);
  });

  test('commits and rolls back with its transaction', async () => {
    const db = await openItems(engine);
    await using conn = await db.acquire();
    const tx = await conn.begin();
    const undone = await tx.appender('items');
    await undone.appendRows(items(1, 3000));
    await undone.close();
    await tx.rollback();
    await conn.transaction(async (tx) => {
      await insert(tx, 1);
      const appender = await tx.appender('items');
      await appender.appendRow([2, 'kept']);
      await appender.flush();
      await appender.appendRows(items(3, 3000));
      await appender.abort();
    });
    expect(await ids(db)).toEqual([1, 2]);
  });

  test('fails the commit if it is left open with rows', async () => {
    const db = await openItems(engine);
    const forgetful = async (tx) => (
      await insert(tx, 1),
      (await tx.appender('items')).appendRow([2, 'a'])
    );
    expect(await kindOf(db.transaction(forgetful))).toBe('rolled-back');
    expect(await ids(db)).toEqual([]);
  });

  test('fills left-out columns in order, and skips generated ones', async () => {
    const db = await engine.open();
    const [before, id] = SEQUENCE_ID[engine.name];
    const stored = engine.name === 'duckdb' ? '' : 'stored';
    await db.script(`${before} create table events (id ${id}, name text,
      loud text generated always as (upper(name)) ${stored}, made timestamp default current_timestamp)`);
    const names = Array.from({ length: 5000 }, (_, i) => `n${i + 1}`);
    await db.load(
      'events',
      names.map((name) => [name]),
      { columns: ['name'] },
    );
    await db.load('events', [{ name: 'n5001', loud: 'ignored' }]);
    const right = "name = 'n' || id and loud = 'N' || id and made is not null";
    expect(await count(db, `events where ${right}`)).toBe(5001);
    expect(await kindOf(db.appender('events', { columns: ['nothing'] }))).toBe('not-found');
    expect(await kindOf(db.appender('events', { columns: ['name', 'name'] }))).toBe('config');
    expect(await kindOf(db.appender('nowhere'))).toBe('not-found');
    expect(db.stats().inUse).toBe(0);
  });

  test('quotes every name', async () => {
    const db = await engine.open({ size: 1 });
    await using conn = await db.acquire();
    if (engine.name === 'sqlite') await conn.exec(SCHEMA.sqlite);
    await using tx = await conn.begin();
    if (engine.name !== 'sqlite') await tx.exec(SCHEMA[engine.name]);
    await tx.exec(`create table "My ""S"""."A 'b'.c" ("X y" integer, "z""" text)`);
    await tx.load("A 'b'.c", [['v']], { schema: 'My "S"', columns: ['z"'] });
    await tx.load("A 'b'.c", [[1, 'w']], { schema: 'My "S"' });
    const rows = await tx.query(`select * from "My ""S"""."A 'b'.c" order by 2`);
    expect(rows.toArrays()).toEqual([
      [null, 'v'],
      [1, 'w'],
    ]);
  });

  test('copies a row that the caller reuses', async () => {
    const db = await engine.open();
    await db.exec(`create table blobs (id integer, data ${engine.blob})`);
    const appender = await db.appender('blobs');
    const row = [0, Buffer.alloc(1)];
    for (let id = 1; id <= 3; id++) {
      row[0] = row[1][0] = id;
      await appender.appendRow(row);
    }
    await appender.close();
    const stored = await db.all(t.bytes, 'select data from blobs order by id');
    expect(stored.map((bytes) => bytes[0])).toEqual([1, 2, 3]);
  });

  test('warns of its rows if the process ends without closing it', async () => {
    const { done } = startScript(`
      import { open } from 'rowkit';
      const db = await open(${JSON.stringify(await engine.url())});
      await db.exec('create table items (id integer)');
      const appender = await db.appender('items');
      for (let id = 0; id < 3000; id++) await appender.appendRow([id]);`);
    expect(await done).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('3000 unflushed'),
    });
  });

  test('leaves exactly the flushed rows after kill -9', async () => {
    const url = await engine.url();
    const { printed, kill } = startScript(`
      import { open } from 'rowkit';
      const db = await open(${JSON.stringify(url)});
      await db.exec('create table items (id integer primary key, name text)');
      const appender = await db.appender('items');
      for (let id = 1; id <= 101_000; id++) {
        await appender.appendRow([id, 'x']);
        if (id === 1000) await appender.flush();
      }
      console.log('appended');
      setInterval(() => {}, 1000);`);
    await printed('appended');
    await kill();
    expect(await count(await openPool(url))).toBe(1000);
  });
});

describe.each(engines)('load on $name', (engine) => {
  const boom = new Error('boom');
  function* thenThrows(last: number) {
    yield* items(1, last);
    throw boom;
  }

  test('stores all or nothing', async () => {
    const db = await openItems(engine, { size: 1 });
    expect(await kindOf(db.load('items', [...items(1, 199_999), [1, 'again']]))).toBe('unique');
    await expect(db.load('items', thenThrows(200_000))).rejects.toBe(boom);
    const bad = await failure(db.load('items', [...items(1, 5000), [5001]]));
    expect(bad).toMatchObject({ kind: 'bind', row: 5001 });
    expect([await db.load('items', []), await count(db)]).toEqual([0, 0]);
  });

  test("dooms a transaction by an engine's error, and by no other", async () => {
    const db = await openItems(engine);
    const duplicate = (tx) =>
      failure(
        tx.load('items', [
          [1, 'a'],
          [1, 'b'],
        ]),
      );
    expect(await kindOf(db.transaction(duplicate))).toBe('rolled-back');
    await db.transaction(async (tx) => {
      await expect(tx.load('items', thenThrows(5000))).rejects.toBe(boom);
      await Promise.all([
        tx.load('items', [[1, 'a']]),
        tx.load('items', [[2, 'b']]),
        insert(tx, 3),
      ]);
    });
    expect(await ids(db)).toEqual([1, 2, 3]);
  });

  test('takes its columns from the first object, and drops no later value', async () => {
    const db = await openItems(engine);
    const error = await failure(db.load('items', [{ id: 1 }, { id: 2, name: 'lost?' }]));
    expect(error).toMatchObject({ kind: 'bind', row: 2, column: 'name' });
    expect(await db.load('items', [{ id: 1, other: 'meant' }], { columns: ['id'] })).toBe(1);
  });

  test('reports progress, and obeys its signal even if the source stalls', async () => {
    const db = await openItems(engine, { size: 1 });
    const controller = new AbortController();
    async function* stalls() {
      yield* items(1, 5000);
      controller.abort();
      await new Promise(() => {});
    }
    expect(await kindOf(db.load('items', stalls(), { signal: controller.signal }))).toBe(
      'cancelled',
    );
    expect(await kindOf(db.load('items', items(1, Infinity), { timeout: 50 }))).toBe('timeout');
    const counts = [];
    await db.load('items', items(1, 5000), { onProgress: (n) => counts.push(n) });
    expect(counts).toEqual([2048, 4096, 5000]);
  });

  test.each(engines)('copies a stream from $name, and closes it on failure', async (other) => {
    const [db, source] = [await openItems(engine), await other.open()];
    const text = `select 'n' || i as name, i as id from ${other.series(10_000)}`;
    expect(await kindOf(db.load('nowhere', source.stream(text)))).toBe('not-found');
    expect(await db.load('items', source.stream(text))).toBe(10_000);
    expect(await kindOf(db.load('items', source.stream(text)))).toBe('unique');
    expect(await count(db, "items where name = 'n' || id")).toBe(10_000);
    expect(source.stats().inUse).toBe(0);
  });
});
