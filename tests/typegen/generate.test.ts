import { relative } from 'node:path';
import { Interval, Timestamp, type Queryable } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres, sqlite } from '../support/engines.ts';
import { generateIn, load, moduleFor, project, using } from './project.ts';

/** The statement for `text`, through a generated module. */
async function generated(db: Queryable, text: string, options?: object) {
  return load(await moduleFor(db, [text], options))(text).on(db);
}

describe.each(engines)('a generated query on $name', (engine) => {
  test('gives back each value as it went', async () => {
    const db = await engine.open();
    await db.exec(`create table kinds (n integer, big bigint, f double precision, d decimal(10, 2),
      s text, b ${engine.blob}, ok boolean, j json, u uuid, born date, seen timestamp, span interval)`);
    const row = {
      ...{ n: 1, big: 2n ** 60n, f: 1.5, d: '12.50', s: 'x', b: new Uint8Array([1]), ok: true },
      ...{ j: '[1]', u: '00112233-4455-6677-8899-aabbccddeeff', born: '2024-02-29' },
      ...{ seen: Timestamp.from('2024-01-02T03:04:05.5Z'), span: Interval.from({ days: 1 }) },
    };
    const names = Object.keys(row);
    const nulls = Object.fromEntries(names.map((name) => [name, null]));
    const markers = names.map((name) => `:${name}`);
    const insert = await generated(db, `insert into kinds values (${markers}) returning *`);
    expect(await insert.one({ ...row, seen: '2024-01-02T05:04:05.5+02:00' })).toEqual(row);
    expect(await insert.one(nulls)).toEqual(nulls);
    const find = await generated(
      db,
      'select * from kinds where seen = $1 or j is null order by n nulls last',
    );
    expect(await find.all(['2024-01-02T04:04:05.5+01:00'])).toEqual([row, nulls]);
  });

  test('reads a count as a number, and other 64-bit integers as asked', async () => {
    const db = await engine.open();
    await db.script('create table c (n bigint not null); insert into c values (5)');
    const text = `select count(*) as total, max(n) as most, min(n) as "id: int64",
      coalesce((select count(*) from c), 0) as again from c`;
    const common = { total: 1, id: 5n, again: 1 };
    expect(await (await generated(db, text)).one()).toEqual({ ...common, most: 5n });
    const narrow = await generated(db, text, { int64: 'number' });
    expect(await narrow.one()).toEqual({ ...common, most: 5 });
    await db.exec('insert into c values ($1)', [2n ** 60n]);
    await expect(narrow.one()).rejects.toMatchObject({ kind: 'decode' });
  });

  test('compares a parameter exactly, and checks what an alias claims', async () => {
    const db = await engine.open();
    await db.script('create table c (n integer); insert into c values (1), (2), (null)');
    const above = await generated(
      db,
      'select n as "n!" from c where n > :n or :n is null order by n',
    );
    expect(await above.all({ n: 1.5 })).toEqual([{ n: 2 }]);
    expect(await above.all({ n: 2n ** 40n })).toEqual([]);
    await expect(above.all({ n: null })).rejects.toMatchObject({ kind: 'decode' });
    await expect(above.all({})).rejects.toMatchObject({ kind: 'bind' });
  });

  test('keeps any text and any name inside its strings', async () => {
    const db = await engine.open();
    const names = [
      '__proto__',
      "'; throw 1; //",
      '`${1}`\\',
      '*/\n\u2028\u202e\u{e0001}',
      'constructor',
    ];
    const text = `select ${names.map((name, index) => `${index} as "${name}"`)} -- \r\n`;
    const source = await moduleFor(db, [text]);
    expect(source).toMatch(/^[ -~\n]*$/);
    const row = await load(source)(text).on(db).one();
    expect(Object.entries(row!)).toEqual(names.map((name, index) => [name, index]));
  });

  test('reports every query that is refused, where it stands', async () => {
    const db = await engine.open();
    const dir = project({
      'b.ts': using('select 1', 'select * from missing', 'select 1 as a, 2 as a') + 'query(text);',
      'a.ts': `${using('select * from missing')}query(\`select '\\u00e9',\r\n  nmae\`);`,
      'c.ts': 'query(;',
    });
    const { source, problems } = await generateIn(db, dir);
    expect(source).toBeUndefined();
    const lines = problems.map(
      (p) => `${relative(dir, p.file)}:${p.line}:${p.column}: ${p.message}`,
    );
    // SQLite's binding gives no position, so there it is that of the literal.
    const exact = engine !== sqlite;
    expect(lines).toEqual([
      expect.stringMatching(exact ? /^a.ts:2:22: .*missing/ : /^a.ts:2:7: .*missing/),
      expect.stringMatching(exact ? /^a.ts:4:3: .*nmae/ : /^a.ts:3:7: .*nmae/),
      expect.stringMatching(/^b.ts:3:.*missing/),
      expect.stringMatching(/^b.ts:4:7: two columns are named "a"/),
      expect.stringMatching(/^b.ts:5:7: query takes a string literal/),
      expect.stringMatching(/^c.ts:1:7: Unexpected token$/),
    ]);
  });
});

test.each([duckdb, postgres])('enums and containers on $name', async (engine) => {
  const db = await engine.open();
  const pair = engine === duckdb ? 'struct(m mood, n int)' : '(m mood, n int)';
  await db.script(`create type mood as enum ('sad', 'o"k'); create type pair as ${pair};
    create table c (m mood not null, ms mood[], p pair, js json[], d decimal(4, 2))`);
  const text = 'insert into c (m, ms, p, js, d) values (:m, :ms, :p, :js, :d) returning *';
  const source = await moduleFor(db, [text]);
  expect(source).toContain('"m": untyped<"sad" | "o\\"k">()');
  expect(source).toContain('"ms": t.array(t.enum(["sad", "o\\"k"]).orNull).orNull');
  const insert = load(source)(text).on(db);
  const row = { m: 'sad', ms: ['o"k', null], p: { m: 'sad', n: null }, js: ['1', 1], d: '1.50' };
  expect(await insert.one(row)).toEqual(row);
  await expect(insert.one({ ...row, d: 1.555 })).rejects.toMatchObject({ kind: 'bind' });
});

test('finds query under any name, and nothing else that is called so', async () => {
  const db = await sqlite.open();
  const dir = project({
    'db/index.ts': "export * from './named.js';",
    'db/named.ts': "import { query } from '../queries'; export { query as ask };",
    'barrel.mts': "import { ask } from './db'; ask('select 1');",
    'view.tsx': "import * as all from '@/queries'; <p>{all.query('select 2')}</p>;",
    'cast.ts':
      "import { query as q } from './queries.ts'; @sealed class A { x = <A>q(`select 3`); }",
    'old.cjs': "const { query } = require('./queries.js'); query('select 4');",
    'lazy.js':
      "async function f() { const m = await import('./queries.js'); m.query('select 5'); }",
    'wide.ts': Buffer.from(`\uFEFF${using('select 6')}`, 'utf16le'),
    'others.ts': `${using()} // query('a')
      const text = "query('b')"; db.query('c'); (({ query }) => query('d'))();
      { const query = String; query('e'); }`,
    'validator.ts': "import { query } from 'express-validator'; query('f');",
    'node_modules/x/index.ts': "import { query } from '../../queries.js'; query('g');",
  });
  const { source, problems } = await generateIn(db, dir);
  expect(problems).toEqual([]);
  expect(source!.match(/select \d/g)).toEqual([1, 2, 3, 4, 5, 6].map((n) => `select ${n}`));
});

test('the module depends on the queries alone, and refuses a text that it lacks', async () => {
  const db = await sqlite.open();
  const source = await moduleFor(db, ['select 2 as n', 'select 1 as n']);
  expect(await moduleFor(db, ['select 1 as n', 'select 2 as n', 'select 1 as n'])).toBe(source);
  const query = load(source);
  expect(() => query('constructor')).toThrow(/run `rowkit types`/);
  const one = query('select 1 as n');
  expect(() => one.on(undefined as never)).toThrow(/on takes a pool/);
  const rows = [];
  for await (const row of one.on(db).stream().to(one.row)) rows.push(row);
  expect(rows).toEqual([{ n: 1 }]);
});
