import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { t } from 'rowkit';
import { connect, open } from 'rowkit/duckdb';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { failure, kindOf } from '../support/failure.ts';
import { newFile, openDuckdb } from './database.ts';

const readElsewhere = (file: string) =>
  startScript(`
    import { connect } from 'rowkit/duckdb';
    const db = await connect(${JSON.stringify(file)});
    console.log(JSON.stringify((await db.query('from t')).toArrays()));`).done;

describe('a duckdb file', () => {
  test('has one instance, however its path is spelled', async () => {
    const file = newFile();
    const link = join(dirname(file), 'link.duckdb');
    symlinkSync(file, link);
    const targets = [
      link,
      `duckdb:${relative('.', file)}`,
      `duckdb://${dirname(file)}/./test.duckdb`,
    ];
    const pools = await Promise.all(targets.map((target) => openDuckdb(target)));
    await pools[0].exec('create table t (i int)');
    for (const [i, db] of pools.entries()) {
      await db.exec('insert into t values ($1)', [i]);
      await db.close();
    }
    const db = await openDuckdb(file);
    expect(await db.all(t.int, 'from t order by i')).toEqual([0, 1, 2]);
  });

  test('stays open for a connection that outlives its pool', async () => {
    const file = newFile();
    const db = await openDuckdb(file);
    const conn = await db.connect();
    await db.close();
    await conn.exec('create table t as select 1');
    expect(existsSync(`${file}.wal`)).toBe(true);
    await conn.close();
    expect(existsSync(`${file}.wal`)).toBe(false);
  });

  test('can be opened again while it is closing', async () => {
    const file = newFile();
    let db = await openDuckdb(file);
    await db.exec('create table t (i int)');
    for (let i = 0; i < 4; i++) {
      await db.exec('insert into t values ($1)', [i]);
      const closing = db.close();
      await new Promise((resolve) => setTimeout(resolve, i));
      db = await openDuckdb(file);
      await closing;
    }
    expect(await db.one(t.int, 'select count(*) from t')).toBe(4);
  });

  test('is free for another process at once, though native objects still refer to it', async () => {
    const file = newFile();
    const db = await openDuckdb(file, { externalAccess: false, onWarning: () => {} });
    await db.exec('create table t as select 7');
    const conn = await db.acquire();
    const kept = await conn.native.stream('from range(100000000)');
    await conn.release();
    await db.close();
    expect((await readElsewhere(file)).stdout).toBe('[[7]]\n');
    expect(kept.columnCount).toBe(1);
  });

  test.each([
    [{ accessMode: 'read-only' }, 'accessMode'],
    [{ externalAccess: false }, 'externalAccess'],
    [{ settings: { threads: 3 } }, 'settings.threads'],
    [{ settings: { TimeZone: 'Asia/Tokyo' } }, 'settings.timezone'],
  ] as const)('is not opened a second time with %o', async (options, name) => {
    const file = newFile();
    const first = await openDuckdb(file, { settings: { threads: 1 } });
    const error = await failure(open(file, options));
    expect(error).toMatchObject({ kind: 'config', message: expect.stringContaining(name) });
    await first.close();
    await openDuckdb(file, options);
  });

  test.runIf(process.platform === 'linux')(
    'is refused while DuckDB has it open directly',
    async () => {
      const file = newFile();
      const direct = await DuckDBInstance.create(file);
      expect(await kindOf(open(file))).toBe('busy');
      direct.closeSync();
      await openDuckdb(file);
    },
  );

  test('opened read-only takes no write, and must exist', async () => {
    const file = newFile();
    expect(await kindOf(open(file, { accessMode: 'read-only' }))).toBe('not-found');
    await (await connect(file, { onConnect: (c) => c.exec('create table t as select 1') })).close();
    const db = await openDuckdb(file, { accessMode: 'read-only' });
    expect(await kindOf(db.exec('insert into t values (2)'))).toBe('denied');
    expect(await kindOf(db.load('t', [[2]]))).toBe('denied');
    expect(await db.all(t.int, 'from t')).toEqual([1]);
  });

  test('in a missing folder is not found, and a data file is no database', async () => {
    const folder = dirname(newFile());
    expect(await kindOf(open(join(folder, 'no', 'a.duckdb')))).toBe('not-found');
    writeFileSync(join(folder, 'a.csv'), 'a,b\n1,2\n');
    expect((await failure(open(join(folder, 'a.csv')))).message).toMatch('data file');
  });
});

describe('duckdb in memory', () => {
  test('is shared within a pool, and by nothing else', async () => {
    const [db, other] = [await openDuckdb('duckdb::memory:', { eager: 0 }), await openDuckdb()];
    const first = await db.acquire();
    await first.exec('create table t as select 1');
    await first.close();
    expect(await db.all(t.int, 'from t')).toEqual([1]);
    expect(await kindOf(other.query('from t'))).toBe('not-found');
  });
});

describe('duckdb options', () => {
  test('settings reach every connection, and can be locked', async () => {
    const settings = {
      threads: 1,
      TimeZone: 'Asia/Tokyo',
      enable_progress_bar_print: false,
      allowed_directories: [dirname(newFile())],
      binary_as_string: true,
    };
    const db = await openDuckdb(':memory:', { settings });
    await using first = await db.acquire();
    await using second = await db.acquire();
    for (const conn of [first, second]) {
      const row = await conn.row(
        `select current_setting('threads'), current_setting('TimeZone'),
           current_setting('enable_progress_bar_print'), current_setting('binary_as_string')`,
      );
      expect(row?.toArray()).toEqual([1, 'Asia/Tokyo', false, true]);
    }
    const locked = await openDuckdb(':memory:', { settings: { lock_configuration: true } });
    expect(await kindOf(locked.exec('set threads = 1'))).toBe('denied');
    expect(await locked.one(t.text, "select current_setting('TimeZone')")).toBe('UTC');
  });

  test.each([
    { nope: 1 },
    { threads: 'many' },
    { TimeZone: 'Mars/Olympus' },
    { search_path: 'nowhere' },
    { access_mode: 'read_only' },
  ])('the setting %o is refused by name', async (settings) => {
    const error = await failure(openDuckdb(newFile(), { settings }));
    expect(error.kind).toBe('config');
    expect(error.message).toMatch(Object.keys(settings)[0].toLowerCase());
  });

  test('without external access SQL reaches no other file', async () => {
    const file = newFile();
    const db = await openDuckdb(file, { externalAccess: false });
    expect(await kindOf(db.exec(`copy (select 1) to '${file}.csv'`))).toBe('denied');
    expect(await kindOf(db.exec('set enable_external_access = true'))).toBe('denied');
    await db.script('create table t as select 1; checkpoint');
  });

  test('an open pool keeps no process alive, and its zone is UTC whatever the machine has', async () => {
    const script = `
      import { open } from 'rowkit/duckdb';
      const db = await open(':memory:');
      console.log((await db.row("select '2020-01-01'::timestamptz::text")).value(0));
      await db.stream('from range(100000000)').next();`;
    const { done } = startScript(script, { env: { TZ: 'Asia/Tokyo' } });
    expect(await done).toMatchObject({ code: 0, stdout: '2020-01-01 00:00:00+00\n' });
  });
});
