import fc from 'fast-check';
import { open, t } from 'rowkit';
import { expect, test } from 'vitest';
import { createDatabase, openPool } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const Floats = t.array(t.float32);

async function openWithVectors() {
  const db = await openPool(await createDatabase());
  await db.script(`create extension vector;
    create table a (id serial, v vector(3), h halfvec(3), many vector[])`);
  return db;
}

test('numbers are bound, loaded and read exactly', async () => {
  const db = await openWithVectors();
  const float = fc.float({ noNaN: true, noDefaultInfinity: true });
  const drawn = fc.sample(fc.tuple(float, float, float), { seed: 1, numRuns: 200 });
  // The shortest text of the last one, read as a double, is halfway between two floats.
  const halfway = new Float32Array(Uint32Array.of(0x15ae43fd, 0x95ae43fd, 0x15ae43fe).buffer);
  const vectors = [...drawn, [-0, Math.fround(0.1), 2 ** -149], [...halfway]];
  for (const [i, v] of vectors.entries()) {
    await db.exec('insert into a (v) values ($1)', [i % 2 ? v : Float32Array.from(v)]);
  }
  const rows = vectors.map((v, i) => ({ v: i % 2 ? v : Float32Array.from(v) }));
  await db.load('a', rows);
  await db.load('a', [{ v: '[1,2,3]' }, ...rows]);
  const all = [...vectors, ...vectors, [1, 2, 3], ...vectors];
  expect(await db.all(Floats, 'select v::real[] from a order by id')).toEqual(all);
  expect(await db.all(Floats, 'select v from a order by id')).toEqual(all);
});

test('a vector is still its text where no array is asked for, and binds from that', async () => {
  const db = await openWithVectors();
  await db.exec('insert into a (v, h, many) values ($1, $2, $3)', [
    '[0.1,2,3]',
    [0.5, 1, 2],
    ['[1]'],
  ]);
  expect(await db.one(t.text, 'select v from a')).toBe('[0.1,2,3]');
  expect((await db.row('select v, h, many, row(v) from a'))!.toArray()).toEqual([
    '[0.1,2,3]',
    '[0.5,1,2]',
    ['[1]'],
    { f1: '[0.1,2,3]' },
  ]);
  const shape = { h: Floats, many: t.array(Floats) };
  expect(await db.one(shape, 'select h, many from a')).toEqual({ h: [0.5, 1, 2], many: [[1]] });
});

test('an array finds its nearest neighbour', async () => {
  const db = await openWithVectors();
  await db.load('a', [{ v: [1, 0, 0] }, { v: [0, 1, 0] }]);
  for (const near of [[0, 1, 0], Float32Array.of(0, 1, 0), '[0,1,0]', Floats.of([0, 1, 0])]) {
    for (const distance of ['v <-> $1', '$1 <=> v', 'v <#> $1::vector', 'l2_distance(v, $1)']) {
      expect(await db.one(t.int, `select id from a order by ${distance} limit 1`, [near])).toBe(2);
    }
    expect(await db.one(t.int, 'select id from a where v = $1', [near])).toBe(2);
  }
});

test('what a vector cannot hold is refused', async () => {
  const db = await openWithVectors();
  for (const bad of [[], [1, 2], [1, 2, NaN], [1, 2, null], [1, 2, 1e39], [[1], [2], [3]], {}]) {
    expect(await kindOf(db.exec('insert into a (v) values ($1)', [bad]))).toBe('bind');
    expect(await failure(db.load('a', [{ v: bad }]))).toMatchObject({ kind: 'bind', column: 'v' });
  }
});

test("another engine's array of floats loads into a vector", async () => {
  const db = await openWithVectors();
  await using source = await open('duckdb::memory:');
  await db.load('a', source.stream('select [0.1, 2, 3]::float[3] as v'));
  expect(await db.one(t.text, 'select v from a')).toBe('[0.1,2,3]');
});

test('an array of vectors is bound and loaded from arrays of numbers', async () => {
  const db = await openWithVectors();
  const many = [[1, 2], Float32Array.of(3, 4), Floats.of([5, 6]), '[7,8]', null];
  await db.exec('insert into a (many) values ($1)', [many]);
  await db.load('a', [{ many }, { many: many.slice(0, 2) }]);
  const all = '{"[1,2]","[3,4]","[5,6]","[7,8]",NULL}';
  const stored = await db.all(t.text, 'select many::text from a order by id');
  expect(stored).toEqual([all, all, '{"[1,2]","[3,4]"}']);
  const halves = await db.all(t.text, 'select unnest($1::halfvec[])', [many.slice(0, 2)]);
  expect(halves).toEqual(['[1,2]', '[3,4]']);
  expect(await kindOf(db.query('select $1::vector[]', [[[1, NaN]]]))).toBe('bind');
});
