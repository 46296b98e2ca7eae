import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

describe.each(engines)('the sql tag on $name', (engine) => {
  async function people() {
    const db = await engine.open();
    await db.script(sql`create table people (id integer, name text);
      insert into people values (1, 'Ada'), (2, 'Bob'), (3, 'Cy')`);
    const ids = (where: unknown) =>
      db.all(t.int, sql`select id from people where ${where} order by id`);
    return { db, ids };
  }

  test('binds values, and every call takes a fragment with options', async () => {
    const { db } = await people();
    const name = "'); drop table people; --";
    const options = { timeout: 30_000 };
    expect(await db.exec(sql`insert into people values (${4}, ${name})`, options)).toBe(1);
    const query = sql`select name from people where id = ${4}`;
    expect((await db.query(query, options)).toArrays()).toEqual([[name]]);
    expect((await db.row(query, options))?.toArray()).toEqual([name]);
    expect(await db.all(t.text, query, options)).toEqual([name]);
    expect(await db.one(t.text, query, options)).toBe(name);
    for await (const row of db.stream(query, options)) expect(row.value(0)).toBe(name);
    expect(await kindOf(db.query(query, { signal: AbortSignal.abort() }))).toBe('cancelled');
  });

  test('nests, repeats, joins and lists', async () => {
    const { ids } = await people();
    const second = sql`id = ${2}`;
    expect(await ids(sql`${second} or name = ${'Cy'} or ${second}`)).toEqual([2, 3]);
    expect(await ids(sql.join([sql`id > ${1}`, sql`id < ${3}`], ' and '))).toEqual([2]);
    expect(await ids(sql`id in (${sql.join([sql`${1}`, sql`3`])})${sql.join([])}`)).toEqual([1, 3]);
    expect(await ids(sql`id in (${sql.list(new Set([1, 2]))})`)).toEqual([1, 2]);
    expect(await ids(sql.in(sql.name('people', 'id'), [3]))).toEqual([3]);
    expect(await ids(sql.in(sql`id`, []))).toEqual([]);
    expect(await ids(sql`not ${sql.in(sql`id`, [])}`)).toEqual([1, 2, 3]);
    expect(await ids(sql.raw('id = 1'))).toEqual([1]);
    expect(await ids(sql`id between${1}and${2}`)).toEqual([1, 2]);
  });

  test('keeps a comment at the end of a fragment from swallowing what follows', async () => {
    const { ids } = await people();
    expect(await ids(sql`${sql`id > 1 -- why`} and id < 3`)).toEqual([2]);
  });

  test('makes any name harmless', async () => {
    const { db } = await people();
    const name = 'a"; drop table people; -- $1 ?';
    await db.exec(sql`create table ${sql.name(name)} (${sql.name(name)} integer)`);
    await db.exec(sql`insert into ${sql.name(name)} values (${7})`);
    expect((await db.query(sql`select * from ${sql.name(name)}`)).toObjects()).toEqual([
      { [name]: 7 },
    ]);
    expect(await db.one(t.int, 'select count(*) from people')).toBe(3);
  });

  test('refuses values that would be misplaced', async () => {
    const { db, ids } = await people();
    expect(await kindOf(ids(sql`name = '${'Ada'}'`))).toBe('bind');
    expect(await kindOf(ids(sql`id = $1 or id = ${2}`))).toBe('bind');
    expect(await kindOf(ids(sql`id = ${undefined}`))).toBe('bind');
    expect(await kindOf(db.script(sql`select ${1}`))).toBe('bind');
    expect(['bind', 'config']).toContain(await kindOf(db.query(sql`select 1`, [1] as never)));
  });
});

test.each<[string, () => unknown]>([
  ['at least one value', () => sql.list([])],
  ['takes an array', () => sql.list('abc')],
  ['takes a fragment', () => sql.in('id' as never, [1])],
  ['template tag', () => sql('select 1' as never)],
  ['takes a string', () => sql.raw(1 as never)],
  ['at least one part', () => sql.name()],
  ['non-empty string', () => sql.name('a\0b')],
])('a misused builder says "%s"', async (message, build) => {
  expect(await failure(build)).toMatchObject({
    kind: 'bind',
    message: expect.stringContaining(message),
  });
});
