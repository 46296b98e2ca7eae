import pg from 'pg';
import { sql, t } from 'rowkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { connectTo, elsewhere, watched, type Connection } from './session-support.ts';

/** Two schemas, each with a table `t` whose column `v` has one of these types. */
async function twoSchemas(options: object, ...types: string[]) {
  const urls = [await postgres.url(), await postgres.url()];
  const names: string[] = [];
  for (const [index, url] of urls.entries()) {
    await elsewhere(url, `create table t (v ${types[index]})`);
    names.push((await elsewhere(url, 'select current_schema() as name'))[0].name);
  }
  return { conn: await connectTo(urls[0], options), urls, names };
}

const stored = async (url: string) =>
  (await elsewhere(url, 'select v::text from t')).map(({ v }) => v);

describe.each([{}, { pooler: true }, { statementCache: 0 }])(
  'a cached statement with %o',
  (options) => {
    const insert = 'insert into t values ($1)';
    const paths = {
      'set local': (name: string) => sql`set local search_path = ${sql.name(name)}`,
      set_config: (name: string) => sql`select set_config('search_path', ${name}, true)`,
    };

    test.each(Object.entries(paths))('follows the search_path of %s', async (_, setPath) => {
      const { conn, urls, names } = await twoSchemas(options, 'int', 'text');
      const write = async (db: Pick<Connection, 'exec' | 'query'>, name: string) => {
        await db.exec(setPath(name));
        await db.exec(insert, ['007']);
        return (await db.query('select * from t')).toArrays()[0];
      };
      for (const name of names) await conn.transaction((tx) => write(tx, name));
      await conn.transaction(async (tx) => {
        expect([await write(tx, names[0]), await write(tx, names[1])]).toEqual([[7], ['007']]);
      });
      expect(await Promise.all(urls.map(stored))).toEqual([
        ['7', '7'],
        ['007', '007'],
      ]);
    });

    test('compares with the column that its name now means', async () => {
      const { conn, urls, names } = await twoSchemas(options, 'real', 'float8');
      for (const url of urls) await elsewhere(url, 'insert into t values (0.1)');
      for (const name of [...names, ...names]) {
        const rows = await conn.transaction(async (tx) => {
          await tx.exec(paths.set_config(name));
          return tx.query('select 1 from t where v = $1', [0.1]);
        });
        expect(rows.count).toBe(1);
      }
    });

    type Write = (conn: Connection, text: string, value: number) => Promise<unknown>;
    test.each<[string, Write]>([
      ['exec', (conn, text, value) => conn.exec(text, [value])],
      ['a transaction', (conn, text, value) => conn.transaction((tx) => tx.exec(text, [value]))],
      ['a stream', (conn, text, value) => conn.stream(text, [value]).next()],
      [
        'a stream in a transaction',
        (conn, text, value) => conn.transaction((tx) => tx.stream(text, [value]).next()),
      ],
      [
        'a batch',
        (conn, text, value) => {
          const [before, after] = text.split('$1').map(sql.raw);
          return conn.batch([sql`select nextval('runs')`, sql`${before}${value}${after}`]);
        },
      ],
    ])('follows a column that another process alters, in %s', async (name, write) => {
      for (const text of [insert, 'insert into t values (coalesce($1, (select max(v) from t)))']) {
        const url = await postgres.url();
        const conn = await connectTo(url, options);
        await conn.script('create table t (v real); create sequence runs');
        for (let i = 0; i < 2; i++) await write(conn, text, 1);
        await elsewhere(url, 'truncate t; alter table t alter v type float8');
        await write(conn, text, 1234567.89);
        expect(await stored(url)).toEqual(['1234567.89']);
        expect(await conn.one(t.int, "select nextval('runs')")).toBe(name === 'a batch' ? 4 : 1);
      }
    });

    test('follows a new scale, also one that is set while it waits for its lock', async () => {
      const url = await postgres.url();
      const conn = await connectTo(url, options);
      await conn.exec('create table t (v numeric(10,4))');
      await conn.exec(insert, [1]);
      const other = new pg.Client(url);
      await other.connect();
      onTestFinished(() => other.end());
      await other.query('begin; alter table t alter v type numeric(10,2)');
      const waiting = kindOf(conn.exec(insert, [1.239]));
      const blocked = "select from pg_locks where relation = 't'::regclass and not granted";
      while ((await other.query(blocked)).rowCount === 0);
      await other.query('commit');
      expect(await waiting).toBe('bind');
      await other.query('alter table t alter v type numeric(10,3)');
      await conn.exec(insert, [1.239]);
      expect(await stored(url)).toEqual(['1.000', '1.239']);
    });

    test('needs no right to select', async () => {
      const url = await postgres.url();
      const conn = await connectTo(url, options);
      await conn.script(`create table t (v numeric(4,1)); grant insert on t to pg_signal_backend;
      do $$ begin execute format('grant usage on schema %I to public', current_schema()); end $$;
      set role pg_signal_backend`);
      for (const value of [0.5, 1.5]) await conn.exec(insert, [value]);
      expect(await kindOf(conn.exec(insert, [0.25]))).toBe('bind');
      expect(await stored(url)).toEqual(['0.5', '1.5']);
    });
  },
);

describe('what is sent', () => {
  test('a cached write is one flight, and a cached batch too', async () => {
    const { conn, sent } = await watched(await postgres.url());
    await conn.exec('create table t (v int)');
    const write = sql`insert into t values (${1})`;
    const read = sql`select v from t where v = ${1}`;
    await conn.batch([write, read]);
    sent();
    await conn.exec(write);
    expect(sent()).toMatchObject({ writes: 1, types: 'DBES' });
    expect((await conn.batch([write, read]))[1].count).toBe(3);
    expect(sent().writes).toBe(1);
    for (const types of ['DBES', 'BES']) {
      await conn.query(read);
      expect(sent().types).toBe(types);
    }
  });

  test('a statement is named only with the type of every parameter', async () => {
    const { conn, sent } = await watched(await postgres.url());
    await conn.exec('create table t (a int, b text)');
    sent();
    await conn.exec('insert into t select $1, $2 where $1 is not null', [1, 'a']);
    const bytes = Buffer.from(sent().text, 'latin1');
    const named = [];
    for (let at = 0; at < bytes.length; at += 1 + bytes.readInt32BE(at + 1)) {
      if (bytes[at] !== 0x50 || bytes[at + 5] === 0) continue;
      const count = bytes.indexOf(0, bytes.indexOf(0, at + 5) + 1) + 1;
      const length = bytes.readInt16BE(count);
      named.push(Array.from({ length }, (_, i) => bytes.readInt32BE(count + 2 + 4 * i)));
    }
    expect(named).toEqual([[], [23, 25, 16]]);
  });

  test('finding the types of many markers takes a few flights', async () => {
    const { conn, sent } = await watched(await postgres.url());
    await conn.query('select 1');
    const forms = [
      '#',
      'lower(#)',
      'concat(#)',
      'to_jsonb(#)',
      "# || 'a'",
      '# + #',
      'json_build_array(#)',
    ];
    let count = 0;
    const list = Array.from({ length: 70 }, (_, i) =>
      forms[i % 7].replace(/#/g, () => `$${++count}`),
    );
    sent();
    const row = await conn.row(`select ${list.join()}` as string, new Array(count).fill(1));
    expect(row!.toArray().slice(-7)).toEqual([1, '1', '1', 1, '1a', 2, [1]]);
    expect(sent().writes).toBeLessThanOrEqual(7);
  });
});
