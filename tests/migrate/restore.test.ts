import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { t, type Pool } from 'rowkit';
import { fromScripts, migrator, restore } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { root, startNode } from '../support/child.ts';
import { engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { DUMPS, postgresDump, sqliteDump } from './dumps.ts';
import { folderOf, refusal, statesOf, tablesOf } from './fixtures.ts';

const BODIES = ["it's; é", '\\.', null, 'a\n\\.\n-- b\t🦆'];
const AWKWARD = [
  ';',
  "'",
  '\n',
  '\r\n',
  '\\.',
  '\\',
  '--',
  '/*',
  '$_$',
  '\t',
  'é',
  '🦆',
  'COMMIT;',
  ' ',
];
const bodies = fc.array(fc.option(fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 6 })), {
  minLength: 1,
  maxLength: 6,
});
const RUNS = { seed: 16, numRuns: 25 };

const notes = (db: Pool) => db.all(t.text.orNull, 'select body from notes order by id');
const clear = (db: Pool) =>
  db.script(`drop table notes; ${db.engine === 'postgres' ? 'drop function one' : ''}`);
const lineOf = (text: string, at: number) => text.slice(0, at).split('\n').length;
const fileOf = (content: string | Uint8Array) => join(folderOf({ dump: content }), 'dump');

function* chunked(whole: string | Buffer, sizes: number[]) {
  for (let at = 0, i = 0; at < whole.length; i++)
    yield whole.slice(at, (at += sizes[i % sizes.length]));
}

describe.each(engines)('restore on $name', (engine) => {
  const dumpOf = DUMPS[engine.name];

  test('a dump gives the same rows wherever it is cut into chunks', async () => {
    const db = await engine.open();
    await using conn = await db.connect();
    const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 });
    const forms = fc.constantFrom<(text: string) => string | Buffer>(
      String,
      (text) => Buffer.from(text),
      (text) => gzipSync(text),
      (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
    );
    const property = fc.asyncProperty(bodies, sizes, forms, async (rows, cuts, form) => {
      await restore(conn, chunked(form(dumpOf(rows)), cuts));
      expect(await notes(db)).toEqual(rows);
      await clear(db);
    });
    await fc.assert(property, RUNS);
  });

  test('one that is cut short or damaged gives its line, and stores nothing', async () => {
    const db = await engine.open();
    await using conn = await db.connect();
    const harms = fc.constantFrom(undefined, 0, 0xff);
    const property = fc.asyncProperty(bodies, fc.nat(), harms, async (rows, place, byte) => {
      const dump = Buffer.from(dumpOf(rows));
      const from = dump.indexOf('CREATE');
      const at = from + (place % (dump.length - from - '\\unrestrict k3y\n'.length));
      const harmed =
        byte === undefined ? dump.subarray(0, at) : Buffer.from(dump).fill(byte, at, at + 1);
      const error = await refusal(restore(conn, chunked(harmed, [7])));
      const line = lineOf(dump.toString('latin1'), at);
      if (byte === undefined) {
        expect(error.message).toContain('cut short');
        expect(error.line).toBeLessThanOrEqual(line);
      } else expect(error).toMatchObject({ line, message: expect.stringContaining('damaged') });
      expect(await tablesOf(db)).toEqual([]);
    });
    await fc.assert(property, { ...RUNS, numRuns: 50 });
  });

  test('a dump runs as a migration, also one saved with CRLF', async () => {
    const db = await engine.open();
    await migrator(db, fromScripts([dumpOf(BODIES).replaceAll('\n', '\r\n')])).up();
    expect(await notes(db)).toEqual(BODIES);
  });

  test('an abort ends the wait for a silent source, and stores nothing', async () => {
    const db = await engine.open();
    const controller = new AbortController();
    const dump = dumpOf(BODIES);
    async function* stalling() {
      yield dump.slice(0, dump.indexOf('🦆'));
      setImmediate(() => controller.abort());
      await new Promise(() => {});
    }
    const error = await failure(restore(db, stalling(), { signal: controller.signal }));
    expect(error.kind).toBe('cancelled');
    expect(await tablesOf(db)).toEqual([]);
  });
});

describe('a pg_dump', () => {
  const dump = postgresDump(BODIES);

  test('leaves no setting behind on a connection', async () => {
    await using conn = await (await postgres.open()).connect();
    await conn.script("set statement_timeout = '1h'; set app.tenant = 'a'");
    const query =
      "select name, setting from pg_settings union all select '', current_setting('app.tenant')";
    const before = (await conn.query(query)).toArrays();
    await restore(conn, [dump, "set app.tenant = 'b';"]);
    expect((await conn.query(query)).toArrays()).toEqual(before);
  });

  test.each([
    ['LATIN1', 'é'],
    ['WIN1251', 'й'],
  ])('in %s is read as that', async (encoding, letter) => {
    const db = await postgres.open();
    await restore(db, Buffer.from(postgresDump(['é', 'é'], encoding), 'latin1'));
    expect(await notes(db)).toEqual([letter, letter]);
  });

  test.each([
    ['2\t\\N', 'x\t\\N', 'integer'],
    ['2\t\\N', '2', 'missing data'],
    ['ALTER TABLE', '\\connect other\nALTER TABLE', '\\connect is a command of psql'],
    ['ALTER TABLE', '\\i more.sql\nALTER TABLE', '\\i is a command of psql'],
    ['ALTER TABLE', 'ALTER TABEL', 'syntax error'],
    [
      'SET standard_conforming_strings = on',
      'SET standard_conforming_strings = off',
      'must stay on',
    ],
  ])('with %j made %j fails at that line, as a migration too', async (good, bad, message) => {
    const db = await postgres.open();
    const harmed = dump.replace(good, bad);
    const expected = {
      line: lineOf(dump, dump.indexOf(good)),
      message: expect.stringContaining(message),
    };
    const file = fileOf(harmed);
    expect(await refusal(restore(db, file))).toMatchObject({ ...expected, file });
    const migrations = migrator(db, fromScripts([harmed]));
    expect(await refusal(migrations.up())).toMatchObject(expected);
    expect(await statesOf(migrations)).toEqual(['pending']);
    expect(await tablesOf(db)).toEqual(['rowkit_migrations']);
  });

  test('that is cut short fails as a migration', async () => {
    const db = await postgres.open();
    for (const end of ['2\t\\N', 'ALTER TABLE']) {
      const migrations = migrator(db, fromScripts([dump.slice(0, dump.indexOf(end))]));
      expect((await refusal(migrations.up())).message).toContain('cut short');
    }
  });

  test('given to script points to restore, before any of it runs', async () => {
    const db = await postgres.open();
    for (const text of [dump, dump.replace(/^\\(un)?restrict.*/gm, '')]) {
      expect((await failure(db.script(text))).message).toContain('restore');
    }
    expect(await tablesOf(db)).toEqual([]);
  });
});

test("SQLite's virtual tables and orphans come back, and foreign keys are on afterwards", async () => {
  const source = await sqlite.open();
  await source.script(
    "create virtual table words using fts5(body); insert into words values ('a duck')",
  );
  const shadows = await source.all(
    { name: t.text, sql: t.text },
    "select name, sql from sqlite_master where name like 'words_%'",
  );
  let dump = `PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\nPRAGMA writable_schema=ON;
    INSERT INTO sqlite_schema VALUES('table','words','words',0,'CREATE VIRTUAL TABLE words using fts5(body)');
    CREATE TABLE child (p references parent); INSERT INTO child VALUES(1), (2);
    CREATE TABLE parent (id integer primary key); INSERT INTO parent VALUES(1);\n`;
  for (const { name, sql } of shadows) {
    const columns = await source.all(
      t.text,
      "select 'quote(' || name || ')' from pragma_table_info($1)",
      [name],
    );
    const rows = await source.query(`select ${columns.join()} from ${name}`);
    dump += `${sql};\n${rows
      .toArrays()
      .map((row) => `INSERT INTO ${name} VALUES(${row.join()});\n`)
      .join('')}`;
  }
  for (const db of [await sqlite.open(), await openPool('sqlite::memory:')]) {
    await restore(db, [dump, 'PRAGMA writable_schema=OFF;\nCOMMIT;\n']);
    expect(await db.all(t.text, "select body from words('duck')")).toEqual(['a duck']);
    expect(await db.all(t.int, 'select p from child')).toEqual([1, 2]);
    expect((await failure(db.exec('insert into child values (3)'))).kind).toBe('foreign-key');
    await failure(db.exec('delete from words_data'));
  }
});

const whole = sqliteDump(BODIES);
test.each([
  ['a custom-format dump', Buffer.from('PGDMP\x01\x10\0')],
  ['a custom-format dump', gzipSync('PGDMP\x01\x10\0')],
  ['a SQLite database', Buffer.from('SQLite format 3\0')],
  ['empty', Buffer.alloc(0)],
  ['gzipped dump is cut short', gzipSync(whole).subarray(0, -4)],
  ['gzipped dump is damaged', Buffer.concat([gzipSync(whole).subarray(0, -8), Buffer.alloc(8)])],
  ['ROLLBACK', Buffer.from(whole.replace('COMMIT;\n', 'ROLLBACK; -- due to errors\n'))],
  ['.read is a command of sqlite3', Buffer.from(`${whole}.read more.sql\n`)],
  ['PostgreSQL only', Buffer.from('create table a (n);\ncopy a from stdin;\n1\n\\.\n')],
])('the error says "%s", and nothing is stored', async (message, content) => {
  const db = await sqlite.open();
  expect((await refusal(restore(db, fileOf(content)))).message).toContain(message);
  expect(await tablesOf(db)).toEqual([]);
});

test('a source that fails or is none, and a call inside a transaction, are errors', async () => {
  const db = await sqlite.open();
  const folder = folderOf({});
  expect((await failure(restore(db, join(folder, 'typo')))).message).toContain('no such dump');
  expect((await failure(restore(db, folder))).message).toContain('pg_restore');
  expect((await failure(restore(db, createReadStream(join(folder, 'typo'))))).message).toContain(
    'ENOENT',
  );
  const broken = new PassThrough();
  broken.write(whole);
  const onProgress = () => void broken.destroy(new Error('the line dropped'));
  expect((await failure(restore(db, broken, { onProgress }))).message).toContain(
    'the line dropped',
  );
  for (const source of [undefined, [1]])
    expect((await failure(restore(db, source as never))).kind).toBe('config');
  await using conn = await db.acquire();
  const tx = await conn.begin();
  expect((await failure(restore(conn, [whole]))).kind).toBe('config');
  await tx.rollback();
  expect(await tablesOf(db)).toEqual([]);
});

test('the command reads gzip from standard input, and reports a fault with its line', async () => {
  const start = (...args: string[]) => startNode([`${root}dist/cli/main.js`, 'restore', ...args]);
  const url = await postgres.url();
  const piped = start('-', '-d', url);
  piped.child.stdin.end(gzipSync(postgresDump(BODIES)));
  expect(await piped.done).toMatchObject({ code: 0, stderr: '' });
  expect(await notes(await openPool(url))).toEqual(BODIES);

  const file = fileOf('select 1;\n\\connect other\n');
  const { code, stdout } = await start(file, '-d', url, '--json').done;
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { error: { file, line: 2 } }]);
  expect((await start(`${file}x`, '-d', `${file}.db`).done).code).toBe(1);
  expect(existsSync(`${file}.db`)).toBe(false);
});
