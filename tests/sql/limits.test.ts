import { sql, t, type Type } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines, postgres, sqlite } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';

function repeat<T>(times: number, first: T, wrap: (inner: T) => T) {
  let value = first;
  for (let i = 0; i < times; i++) value = wrap(value);
  return value;
}

test.each([
  { engine: sqlite, most: 32_766 },
  { engine: postgres, most: 65_535 },
])('$engine.name takes $most parameters and no more', async ({ engine, most }) => {
  const db = await engine.open();
  const among = (count: number) =>
    db.one(t.bool, sql`select ${sql.in(sql`${t.int.of(most - 1)}`, new Array(count - 1).keys())}`);
  expect(await among(most)).toBe(false);
  expect(await kindOf(among(most + 1))).toBe('limit');
});

describe.each(engines)('limits on $name', (engine) => {
  test('a huge marker number is refused at once', async () => {
    const db = await engine.open();
    expect(await kindOf(db.query('select $99999999999' as string, [1]))).toBe('limit');
  });

  test('a parameter nests 256 deep and no deeper', async () => {
    const db = await engine.open();
    await db.exec('create table docs (doc json)');
    const insert = (value: unknown) => db.exec('insert into docs values ($1)', [value]);
    for (const wrap of [(inner: unknown) => [inner], (a: unknown) => ({ a })]) {
      await insert(repeat<unknown>(256, 1, wrap));
      expect(await db.all(t.json, 'delete from docs returning doc')).toEqual([
        repeat<unknown>(256, 1, wrap),
      ]);
      for (const depth of [257, 100_000]) {
        const value = repeat<unknown>(depth, 1, wrap);
        expect(await kindOf(insert(value))).toBe('limit');
        expect(await kindOf(insert(t.json.of(value)))).toBe('limit');
        expect(await kindOf(db.load('docs', [[value]]))).toBe('limit');
      }
    }
  });

  test('a parameter that contains itself is refused', async () => {
    const db = await engine.open();
    await db.exec('create table docs (doc json)');
    class Loop {
      left = this;
      right = this;
    }
    const array: unknown[] = [];
    array.push(array, array);
    const endless = { toJSON: (): unknown => ({ ...endless }) };
    for (const value of [new Loop(), array, endless]) {
      expect(await kindOf(db.exec('insert into docs values ($1)', [value]))).toBe('limit');
    }
  });

  test('fragments nest 256 deep and no deeper', async () => {
    const db = await engine.open();
    const deepest = repeat(255, sql`select ${t.int.of(1)}`, (inner) => sql`${inner}`);
    expect(await db.one(t.int, deepest)).toBe(1);
    expect(await kindOf(() => sql`${deepest}`)).toBe('limit');
    const nothing = repeat(200, sql``, (inner) => sql`${inner}${inner}`);
    expect(await db.one(t.int, sql`select 1${nothing}`)).toBe(1);
  });
});

test('types nest 256 deep and no deeper', async () => {
  const deepest = repeat<Type<unknown, never>>(256, t.int, (inner) => t.array(inner));
  expect(await kindOf(() => t.record({ deepest }))).toBe('limit');
});

test("a fragment longer than JavaScript's longest string is refused before it is built", async () => {
  expect(await kindOf(() => repeat(40, sql`a`, (inner) => sql`${inner}${inner}`))).toBe('limit');
});
