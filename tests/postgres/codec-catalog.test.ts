import { Interval, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { connectTo, elsewhere, value } from './session-support.ts';

const open = async (options?: object) => connectTo(await postgres.url(), options);
const at = Timestamp.from;

describe.each([{ pooler: false }, { pooler: true }])('types of the database with %o', (options) => {
  test('domains, enums, composite types and arrays of them are found when they appear', async () => {
    const conn = await open(options);
    await conn.script(`create type mood as enum ('sad', 'a,"b');
      create domain positive as int check (value > 0);
      create domain small as positive check (value < 9);
      create domain list as small[];
      create domain nets as inet[];
      create type "In" as (m mood, "__proto__" list, r int4range);
      create table outer_ (gone int, inner_ "In"[], n small);
      alter table outer_ drop gone`);
    const inner = JSON.parse('{"m": "a,\\"b", "__proto__": [1, null], "r": "[1,2)"}');
    const cases: [string, unknown][] = [
      ['mood[]', [['sad'], ['a,"b']]],
      ['small', 3],
      ['list[]', [[1], [2, 3], null]],
      ['nets[]', [['::1'], []]],
      ['outer_[]', [{ inner_: [inner, null], n: null }]],
    ];
    for (const [type, sent] of cases) {
      expect(await value(conn, `select $1::${type}`, [sent]), type).toEqual(sent);
    }
    expect(await kindOf(conn.query('select $1::small', [9]))).toBe('check');
    expect(await value(conn, 'select c from pg_class c limit 1')).toMatch(/^\(\d+,/);
  });

  test('a row of anything is read, also in a stream', async () => {
    const conn = await open(options);
    await conn.script("create type mood as enum ('sad')");
    const sql = `select row(i, 'x', null, 'sad'::mood, array[row(point(i, 0))]) from generate_series(1, 1500) i`;
    const last = { f1: 1500, f2: 'x', f3: null, f4: 'sad', f5: [{ f1: '(1500,0)' }] };
    const streamed = [];
    for await (const row of conn.stream(sql)) streamed.push(row.toArray());
    expect(streamed.at(-1)).toEqual([last]);
    expect((await conn.query(sql)).toArrays()).toEqual(streamed);
    const Pair = t.record({ id: t.int, name: t.text });
    expect(await conn.one(Pair, "select row(1, 'a')")).toEqual({ id: 1, name: 'a' });
  });

  test('a type that is altered elsewhere is read and written as it now is', async () => {
    const url = await postgres.url();
    const conn = await connectTo(url, options);
    await conn.script(`create type mood as enum ('sad'); create type p as (a int);
      create table things (p p, m mood); insert into things values (row(1), 'sad')`);
    const update = 'update things set p = $1, m = $2';
    await conn.exec(update, [{ a: 1 }, 'sad']);
    expect(await value(conn, 'select p from things')).toEqual({ a: 1 });
    await elsewhere(url, "alter type p add attribute b text; alter type mood add value 'glad'");
    expect(await value(conn, 'select p from things')).toEqual({ a: 1, b: null });
    await conn.exec(update, [{ a: 2, b: 'x' }, 'glad']);
    await conn.exec('alter type p rename attribute a to c');
    expect(await value(conn, 'select p from things')).toEqual({ c: 2, b: 'x' });
  });

  test('fields that swap their names elsewhere are read under the new ones', async () => {
    const url = await postgres.url();
    const conn = await connectTo(url, options);
    await conn.script('create table p (a int, b int); insert into p values (1, 2)');
    const read = async () => (await conn.row('select row(p, array[p]), p from p'))!.toArray();
    const forms = (p: object) => [{ f1: p, f2: [p] }, p];
    expect(await read()).toEqual(forms({ a: 1, b: 2 }));
    const swap = ['a to c', 'b to a', 'c to b'].map((names) => `alter table p rename ${names};`);
    await elsewhere(url, swap.join(''));
    expect(await read()).toEqual(forms({ b: 1, a: 2 }));
  });

  test('a row with a field that has no binary form is read as its text', async () => {
    const conn = await open(options);
    await conn.script('create type p as (a int); create table a (acl aclitem)');
    const acl = "makeaclitem(0, 10, 'select', false)";
    const text = await value(conn, `select row(1, ${acl})::text`);
    await conn.transaction(async (tx) => {
      const read = await tx.row(`select row($1::int, ${acl}), row(2), row(3)::p -- last`, [1]);
      expect(read!.toArray()).toEqual([text, { f1: 2 }, { a: 3 }]);
      const written = await tx.row(`insert into a values (${acl}) returning row(1, acl);`);
      expect(written!.value(0)).toBe(text);
    });
    expect(await value(conn, 'select count(*) from a')).toBe(1);
  });

  test("the catalog's own rows are read", async () => {
    const conn = await open(options);
    const [whole, some] = (await conn.row(
      'select r, row(ev_action), ev_action::text from pg_rewrite r limit 1',
    ))!.toArray();
    expect(whole).toMatchObject({ rulename: '_RETURN', ev_action: expect.stringMatching(/^\(\{/) });
    expect(some).toEqual({ f1: (whole as { ev_action: string }).ev_action });
  });

  test('a marker whose type the server cannot tell takes that of its value', async () => {
    const conn = await open(options);
    const own = [1, 2 ** 40, 1.5, 2n ** 62n, true, 'x', null, at('2020-01-01T00:00:00.000001Z')];
    const more = [new Interval(1), new Uint8Array([1]), [1, null], [['a']], { b: 1, a: [2] }];
    await conn.exec('create table notes (id int, body text)');
    await conn.transaction(async (tx) => {
      const ask = async (sql: string, ...params: unknown[]) =>
        (await tx.row(sql, params))?.toArray();
      for (const sent of [...own, ...more, ...own])
        expect(await ask('select $1', sent)).toEqual([sent]);
      expect(await ask('select $1 < $2, $3 + $4', 9, 10, 1, 2.5)).toEqual([true, 3.5]);
      expect(await ask('select $1 is null, to_json($2), $3::text', 1, 'a', 5)).toEqual([
        false,
        'a',
        '5',
      ]);
      expect(await ask('select sum(x) from unnest($1) x', [1, 2])).toEqual([3]);
      expect(await ask('select jsonb_build_array($1, $2, $3)', 1, 'a', null)).toEqual([
        [1, 'a', null],
      ]);
      const texts = [5, 1e-7, new Date(0), [1]];
      for (const body of texts) await ask('insert into notes values (1, $1)', body);
      const stored = await ask('select array_agg(body) from notes');
      expect(stored).toEqual([['5', '1e-7', '1970-01-01T00:00:00Z', '[1]']]);
      expect(await ask('select $1 from notes where body = $2', 7, 5)).toEqual([7]);
      const optional = 'select count(*) from notes where $1 is null or id = $1';
      for (const id of [null, 1, '1']) expect(await ask(optional, id)).toEqual([4]);
      const bulk = 'update notes n set id = v.b from (values ($1, $2)) v(a, b) where n.id = v.a';
      expect(await tx.exec(bulk, [1, 2])).toBe(4);
    });
    expect(await kindOf(conn.exec('insert into notes values ($1, $2 + $3)', [1.5, 1, 2]))).toBe(
      'bind',
    );
    expect(await kindOf(conn.query('select nothing($1)', [1]))).toBe('not-found');
  });
});
