import { randomUUID } from 'node:crypto';
import { Interval, t, Timestamp } from 'rowkit';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { connectTo, elsewhere, watched, type Connection } from './session-support.ts';

const TYPES = `create type mood as enum ('sad', 'glad'); create domain code as varchar(3);
  create type pair as (m mood, at timestamptz)`;
const AWKWARD = 'a\tb\nc\r\\N\\.\n"é😀';

/** A type, a value that has a binary form, and text that only the server can parse. */
const COLUMNS: [string, unknown, string?][] = [
  ['bool', true, 'yes'],
  ['int8', -(2n ** 63n)],
  ['float8', -0, ' 1e3'],
  ['numeric(12,3)', -1234.5, 'NaN'],
  ['text', AWKWARD],
  ['char(4)', 'a'],
  ['code', 'ab '],
  ['bytea', new Uint8Array([0, 92, 10]), '\\x00'],
  ['uuid', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '{a0eebc999c0b4ef8bb6d6bb9bd380a11}'],
  ['jsonb', { a: AWKWARD }],
  ['date', '-000043-03-15', 'Jan 2 2020'],
  ['date', '0000-01-01', '0001-01-01 BC'],
  ['time', '01:02:03.5', '1:02 pm'],
  ['timestamptz', Timestamp.from('1969-12-31T23:59:59.999999Z'), '2020-01-01 00:00 Europe/Oslo'],
  ['interval', new Interval(-1, 2, -3n), '1 day ago'],
  ['mood[]', [['sad'], [null]], '{glad}'],
  ['text[]', [AWKWARD, null, 'NULL']],
  ['pair', { m: 'glad', at: new Date(1) }, '(sad,)'],
];

/** Makes the session a user who is no superuser, and may write to the tables that are there. */
async function becomeWriter(conn: Connection) {
  const schema = await conn.one(t.text, 'select current_schema()');
  await conn.script(`grant usage on schema ${schema} to pg_monitor;
    grant all on all tables in schema ${schema} to pg_monitor;
    grant all on all sequences in schema ${schema} to pg_monitor; set role pg_monitor`);
}

describe('a bulk load', () => {
  test.each(['binary', 'text'])('stores in %s COPY what INSERT stores', async (format) => {
    const { conn, sent } = await watched(await postgres.url());
    const columns = COLUMNS.map(([type], i) => `c${i} ${type}`).join();
    await conn.script(`${TYPES}; create table a (id int, ${columns}); create table b (like a)`);
    const fast = COLUMNS.map(([, value]) => value);
    const slow = COLUMNS.map(([, value, text]) => text ?? value);
    const nulls = COLUMNS.map(() => null);
    const rows = [fast, nulls, ...(format === 'text' ? [slow, fast, nulls] : [])].map((row, i) => [
      i,
      ...row,
    ]);
    const insert: string = `insert into a values (${rows[0]!.map((_, i) => `$${i + 1}`).join()})`;
    for (const row of rows) await conn.exec(insert, row);
    sent();
    expect(await conn.load('b', rows)).toBe(rows.length);
    expect(sent().text.match(/from stdin/g)).toHaveLength(format === 'text' ? 2 : 1);
    expect(await conn.all(t.text, 'select b::text from b')).toEqual(
      await conn.all(t.text, 'select a::text from a'),
    );
  });

  test('takes types that have no binary encoder', async () => {
    const conn = await connectTo(await postgres.url());
    await conn.exec('create table a (net inet, span int4range, boxes box[])');
    const rows = [
      [null, null, null],
      ['::1', '[1,2)', ['(1,1),(0,0)', null]],
    ];
    await conn.load('a', rows);
    expect((await conn.query('select * from a')).toArrays()).toEqual(rows);
  });

  test('refuses only the row that has a bad value', async () => {
    const cases: [string, unknown][] = [
      ['int', 'one'],
      ['int', '2147483648'],
      ['float8', 'x'],
      ['bool', 'maybe'],
      ['numeric(4,2)', '1.234'],
      ['varchar(2)', '😀😀😀'],
      ['code', 'abcd'],
      ['text', 'a\0'],
      ['uuid', 'x'],
      ['json', '{'],
      ['date', '2023-02-29'],
      ['timestamp(0)', new Date(1)],
      ['mood', 'mad'],
      ['int[]', [[1], []]],
    ];
    const conn = await connectTo(await postgres.url());
    await conn.script(TYPES);
    for (const [index, [type, bad]] of cases.entries()) {
      await conn.exec(`create table a${index} (v ${type})`);
      const appender = await conn.appender(`a${index}`);
      await appender.appendRow([null]);
      const error = await failure(appender.appendRow([bad]));
      expect(error, type).toMatchObject({ kind: 'bind', row: 2, column: 'v' });
      expect(await appender.close()).toBe(1);
    }
  });

  test('goes through views, rules, triggers and partitions as INSERT does', async () => {
    const conn = await connectTo(await postgres.url());
    await conn.script(`create table a (n int, d int default 7) partition by range (n);
      create table a1 partition of a default;
      create view v as select n from a where n > 0 with check option;
      create table ruled (n int);
      create rule r as on insert to ruled do instead insert into a values (new.n * 10);
      create function f() returns trigger as $$ begin new.d = new.d + 1; return new; end $$ language plpgsql;
      create trigger f before insert on a for each row execute function f()`);
    await conn.load('a', [{ n: 1 }]);
    await conn.load('v', [[2], [3]]);
    await conn.load('ruled', [[4]]);
    expect(await kindOf(conn.load('v', [[5], [-1]]))).toBe('check');
    expect(await conn.all(t.int, 'select n + d * 100 from a order by n')).toEqual([
      801, 802, 803, 840,
    ]);
  });

  test('obeys row-level security', async () => {
    const role = `rowkit_${randomUUID().replaceAll('-', '')}`;
    await elsewhere(inject('postgresUrl'), `create role ${role}`);
    onTestFinished(async () => void (await elsewhere(inject('postgresUrl'), `drop role ${role}`)));
    const conn = await connectTo(await postgres.url());
    const schema = await conn.one(t.text, 'select current_schema()');
    await conn.script(`create table a (n int); alter table a enable row level security;
      create policy p on a using (n > 0);
      grant usage on schema ${schema} to ${role}; grant all on a to ${role}; set role ${role}`);
    expect(await conn.load('a', [[1]])).toBe(1);
    expect(await kindOf(conn.load('a', [[2], [-1]]))).toBe('denied');
    expect(await conn.all(t.int, 'select n from a')).toEqual([1]);
  });

  test.each([
    ['a table', '', 3000],
    ['a few rows under row-level security', 'alter table a enable row level security', 10],
    ['many rows under row-level security', 'alter table a enable row level security', 5000],
  ])('is one statement, so a child may come before its parent: %s', async (_, setUp, count) => {
    const conn = await connectTo(await postgres.url());
    await conn.script(`create table a (id int primary key, parent int references a, net inet, n serial);
      create policy p on a using (true); ${setUp};
      create table fired (n int);
      create function f() returns trigger as $$ begin insert into fired default values; return null; end $$ language plpgsql;
      create table b (id int, parent int, net inet);
      create trigger f after insert on b execute function f()`);
    await becomeWriter(conn);
    const rows = Array.from({ length: count }, (_, i) => [i + 1, count, i === 5 ? '::1' : null]);
    const columns = ['id', 'parent', 'net'];
    expect(await conn.load('a', rows, { columns })).toBe(count);
    expect(await conn.one(t.int, 'select count(*) from a where n = id')).toBe(count);
    await conn.load('b', rows);
    expect(await conn.one(t.int, 'select count(*) from fired')).toBe(1);
  });

  test('counts the rows that were stored', async () => {
    const conn = await connectTo(await postgres.url());
    await conn.script(`create table a (n int); create view v as table a;
      create function f() returns trigger as $$ begin return case when new.n % 2 = 0 then new end; end $$ language plpgsql;
      create trigger f before insert on a for each row execute function f()`);
    const rows = Array.from({ length: 3000 }, (_, n) => [n]);
    expect(await conn.load('a', rows)).toBe(1500);
    expect(await conn.load('v', rows)).toBe(1500);
    const appender = await conn.appender('v');
    await appender.appendRows(rows.slice(0, 4));
    expect(await appender.close()).toBe(2);
  });

  test('checks the domain of a column that it leaves out', async () => {
    const conn = await connectTo(await postgres.url());
    await conn.script(`create domain needed as int not null; create domain filled as needed default 7;
      create domain present as int check (value is not null);
      create table a (n int, d needed); create table b (n int, d filled); create table c (n int, d present)`);
    expect(await kindOf(conn.load('a', [{ n: 1 }]))).toBe('not-null');
    expect(await conn.load('b', [{ n: 1 }])).toBe(1);
    expect(await kindOf(conn.load('c', [{ n: 1 }]))).toBe('check');
  });

  test.each([
    ['bigint', 'float8', 5, '5'],
    ['real', 'float8', 1234567.89, '1234567.89'],
    ['int', 'text', '007', '007'],
    ['varchar(1)', 'varchar(3)', 'abc', 'abc'],
  ])('follows a column that another process alters from %s to %s', async (from, to, v, text) => {
    const url = await postgres.url();
    const conn = await connectTo(url);
    await conn.exec(`create table a (v ${from})`);
    const appender = await conn.appender('a');
    await appender.appendRow([null]);
    await appender.flush();
    await elsewhere(url, `alter table a alter v type ${to}`);
    await appender.appendRow([v]);
    await appender.close();
    expect(await conn.all(t.text, 'select v::text from a where v is not null')).toEqual([text]);
  });

  test.each([1, 3000])('takes a label that an enum gets after %i rows', async (count) => {
    const url = await postgres.url();
    const conn = await connectTo(url);
    await conn.script(`${TYPES}; create table a (v mood)`);
    const appender = await conn.appender('a');
    await appender.appendRows(Array.from({ length: count }, () => ['sad']));
    await elsewhere(url, "alter type mood add value 'mad'");
    await appender.appendRow(['mad']);
    expect(await kindOf(appender.appendRow(['bad']))).toBe('bind');
    expect(await appender.close()).toBe(count + 1);
  });

  test('stops at an early error, however many rows follow', async () => {
    const conn = await connectTo(await postgres.url());
    await conn.exec('create table a (n int not null)');
    function* endless() {
      for (let n = 0; ; n++) yield [n === 5 ? null : n];
    }
    expect(await kindOf(conn.load('a', endless()))).toBe('not-null');
    expect(await kindOf(conn.load('missing', [[1]]))).toBe('not-found');
    expect(await conn.one(t.int, 'select count(*) from a')).toBe(0);
  });

  test('fails, and stores nothing, when its connection is cut', async () => {
    const url = await postgres.url();
    const { conn, proxy } = await watched(url);
    await conn.exec('create table a (v text)');
    void proxy.cutBefore('row 9000');
    const rows = Array.from({ length: 50_000 }, (_, i) => [`row ${i}`]);
    expect(await failure(conn.load('a', rows))).toMatchObject({
      kind: 'connection',
      outcomeUnknown: false,
    });
    expect(await elsewhere(url, 'select * from a')).toEqual([]);
  });
});
