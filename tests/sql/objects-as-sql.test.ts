import fc from 'fast-check';
import { sql, t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

describe.each(engines)('sql.values and sql.set on $name', (engine) => {
  async function users() {
    const db = await engine.open();
    await db.exec(
      "create table users (id integer primary key, first_name text, role text default 'member')",
    );
    const stored = async () => (await db.query('select * from users order by id')).toArrays();
    return { db, stored };
  }

  test('inserts one object or many, whatever the order of their keys', async () => {
    const { db, stored } = await users();
    await db.exec(sql`insert into users ${sql.values({ id: 1, first_name: 'Ada' })}`);
    const more = new Set([
      { id: 1, first_name: 'again', role: undefined },
      { first_name: sql`upper(${'bob'})`, id: 2 },
      { first_name: null, id: 3 },
    ]);
    expect(await db.exec(sql`insert into users ${sql.values(more)} on conflict do nothing`)).toBe(
      2,
    );
    expect(await stored()).toEqual([
      [1, 'Ada', 'member'],
      [2, 'BOB', 'member'],
      [3, null, 'member'],
    ]);
  });

  test('updates from a patch, skipping undefined and keeping null', async () => {
    const { db, stored } = await users();
    await db.exec("insert into users values (1, 'Ada', 'admin')");
    const patch = { id: sql`id + ${10}`, first_name: undefined, role: null };
    expect(await db.exec(sql`update users set ${sql.set(patch)} where id = ${1}`)).toBe(1);
    expect(await stored()).toEqual([[11, 'Ada', null]]);
  });

  test('uses only the listed columns, by their key or their column, getters included', async () => {
    const { db, stored } = await users();
    class User {
      id = 1;
      role = 'admin';
      get firstName() {
        return 'Ada';
      }
    }
    const options = { columns: ['id', 'firstName', 'constructor'], snakeCase: true };
    await db.exec(sql`insert into users ${sql.values(new User(), options)}`);
    expect(await stored()).toEqual([[1, 'Ada', 'member']]);
    const patch = { firstName: 'Eve', role: 'admin' };
    const changes = sql.set(patch, { columns: ['first_name'], snakeCase: true });
    await db.exec(sql`update users set ${changes}`);
    expect(await stored()).toEqual([[1, 'Eve', 'member']]);
  });

  test('takes any key for a name, and never for SQL', async () => {
    const db = await engine.open();
    const odd = fc.constantFrom(
      '"',
      "'",
      ';',
      '--',
      '/*',
      '$1',
      '?',
      ':a',
      ' ',
      '.',
      'é',
      ')',
      '\\',
    );
    const keys = fc.array(odd, { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));
    for (const key of ['__proto__', 'select', ...fc.sample(keys, { seed: 14, numRuns: 12 })]) {
      await db.exec(`create table odd ("${key.replaceAll('"', '""')}" integer)`);
      await db.exec(sql`insert into odd ${sql.values({ [key]: 1 })}`);
      await db.exec(sql`update odd set ${sql.set({ [key]: 2 })}`);
      expect(await db.all(t.int, 'select * from odd')).toEqual([2]);
      await db.exec('drop table odd');
    }
  });

  test('stores nothing for an unknown column or too many values', async () => {
    const { db, stored } = await users();
    const unknown = { id: 1, nmae: 'Ada' };
    for (const statement of [
      sql`insert into users ${sql.values(unknown)}`,
      sql`update users set ${sql.set(unknown)}`,
    ]) {
      expect((await failure(db.exec(statement))).message).toContain('nmae');
    }
    const many = Array.from({ length: 32_768 }, (_, id) => ({ id, role: '' }));
    const error = await failure(db.exec(sql`insert into users ${sql.values(many)}`));
    expect([error.kind, error.message]).toEqual(['limit', expect.stringContaining('use load')]);
    expect(await stored()).toEqual([]);
  });
});

describe('sql.values and sql.set', () => {
  test.each([
    ['no rows', () => sql.values([]), 'at least one row'],
    ['no keys', () => sql.values([{}]), 'no key'],
    ['only undefined', () => sql.set({ a: undefined }), 'no key'],
    ['no listed key', () => sql.set({ a: 1 }, { columns: ['b'] }), 'no key among "b"'],
    [
      'a key in some rows',
      () => sql.values([{ a: 1 }, { a: 2, b: 3 }]),
      'row 1 has no value for "b"',
    ],
    ['arrays as rows', () => sql.values([[1]]), 'got an array'],
    ['a Map', () => sql.values(new Map([['a', 1]])), 'got a Map'],
    ['null', () => sql.set(null as never), 'got null'],
    ['an empty key', () => sql.set({ '': 1 }), 'non-empty'],
    ['two cases of a key', () => sql.set({ a: 1, A: 2 }), 'name one column'],
    ['two spellings', () => sql.set({ aB: 1, a_b: 2 }, { snakeCase: true }), 'name one column'],
  ])('refuse %s', async (_, build, message) => {
    const error = await failure(build);
    expect([error.kind, error.message]).toEqual(['bind', expect.stringContaining(message)]);
  });

  test('refuse a mistyped option, which would otherwise allow every key', async () => {
    expect(await kindOf(() => sql.set({ a: 1 }, { colums: ['a'] } as never))).toBe('config');
  });

  test('split words at capitals for snakeCase', () => {
    const keys = { userID: 1, HTMLParser: 2, line1Text: 3, as_is: 4, größeÄnderung: 5 };
    expect(sql.set(keys, { snakeCase: true }).render().text).toBe(
      '"user_id" = $1, "html_parser" = $2, "line1_text" = $3, "as_is" = $4, "größe_änderung" = $5',
    );
  });
});
