import fc from 'fast-check';
import { sql, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const TABLE = `create table t (id integer primary key,
  n integer, price numeric(10, 2), day date, seen timestamp(0))`;
const Stored = { n: t.int, price: t.float64, day: t.date, seen: t.timestamp };
const late = new Date('2024-02-29T23:59:59.678Z');
const inexact = { n: -2.5, price: 0.1 + 0.2, day: late, seen: late };
const rounded = { n: -3, price: 0.3, day: '2024-02-29', seen: Timestamp.from('2024-03-01') };

describe.each(engines)('the round option on $name', (engine) => {
  async function open(round = true) {
    const db = await engine.open({ round });
    await db.exec(TABLE);
    return { db, stored: () => db.all(Stored, 'select * from t order by id') };
  }

  test('rounds to the column in every kind of write', async () => {
    const { db, stored } = await open();
    const values = Object.values(inexact);
    await db.exec(sql`insert into t ${sql.values({ id: 1, ...inexact })}`);
    await db.exec('insert into t values (2, $1, $2, $3, $4)', values);
    await db.exec('insert into t (id) values (3), (4)');
    await db.batch([sql`update t set ${sql.set(inexact)} where id = 3`]);
    const upsert = sql`insert into t (id) values (4)
      on conflict (id) do update set ${sql.set(inexact)} returning id`;
    for await (const row of db.stream(upsert)) expect(row.value(0)).toBe(4);
    await db.load('t', [[5, ...values]]);
    const marked = {
      n: t.float64.of(-2.5),
      price: t.decimal.of('0.295'),
      day: '2024-02-29T23:30:00-05:00',
      seen: t.timestamp.of('2024-02-29 23:59:59.500000001'),
    };
    await db.exec(sql`insert into t ${sql.values({ id: 6, ...marked })}`);
    await db.load('t', [{ id: 7, ...marked }]);
    expect(await stored()).toEqual(Array.from({ length: 7 }, () => rounded));
  });

  test('keeps texts of one form in order, whether or not they are rounded', async () => {
    const { db } = await open();
    const forms = [(at: string) => `2020-12-31T${at}Z`, (at: string) => `2020-12-31 ${at}+02:00`];
    for (const form of forms) {
      await db.exec('delete from t');
      const times = ['10:00:00.000', '10:59:59.623', '12:00:00.000', '23:59:59.500'];
      const rows = times.map((time, id) => ({ id, seen: form(time) }));
      await db.exec(sql`insert into t ${sql.values(rows.slice(0, 2))}`);
      await db.load('t', rows.slice(2));
      const from = sql`select id from t where seen >= ${form('11:00:00.000')} order by seen`;
      expect(await db.all(t.int, from)).toEqual([1, 2, 3]);
      const at = sql`select id from t where seen = ${form('11:00:00.000')}`;
      expect(await db.all(t.int, at)).toEqual([1]);
    }
  });

  test('rounds a text with any offset to the instant that PostgreSQL does', async () => {
    const [{ db }, oracle] = [await open(), await postgres.open()];
    const text = fc
      .tuple(
        fc.constantFrom('2023-12-31', '2024-02-28', '2024-06-15'),
        fc.constantFrom('T', ' '),
        fc.constantFrom('23:59:59', '00:00:00', '12:30:59'),
        fc.stringMatching(/^\.\d{1,6}$/),
        fc.constantFrom('', 'Z', '+02', '-03:30', ' +0545'),
      )
      .map((parts) => parts.join(''));
    const texts = fc.sample(text, { seed: 14, numRuns: 200 });
    await db.exec(sql`insert into t ${sql.values(texts.map((seen, id) => ({ id, seen })))}`);
    const literals = texts.map((seen, id) => `(${id}, timestamptz '${seen}')`);
    await oracle.script(`${TABLE}; insert into t (id, seen) values ${literals.join()}`);
    const instants = await oracle.all(t.timestamp, 'select seen from t order by id');
    expect(await db.all(t.timestamp, 'select seen from t order by id')).toEqual(instants);
  });

  test('stores what PostgreSQL makes of the same text', async () => {
    const [{ db, stored }, oracle] = [await open(), await postgres.open()];
    const number = fc.integer({ min: -1e7, max: 1e7 }).map((n) => n / 1000);
    const date = fc.date({
      min: new Date('2000-01-01'),
      max: new Date('2100-01-01'),
      noInvalidDate: true,
    });
    const rows = fc.sample(fc.tuple(number, date), { seed: 14, numRuns: 200 });
    const objects = rows.map(([n, at], id) => ({ id, n, price: n, day: at, seen: at }));
    await db.exec(sql`insert into t ${sql.values(objects)}`);
    const literals = rows.map(
      ([n, at], id) => `(${id}, ${n}, ${n}, '${at.toISOString()}', '${at.toISOString()}')`,
    );
    await oracle.script(`${TABLE}; insert into t values ${literals.join()}`);
    expect(await stored()).toEqual(await oracle.all(Stored, 'select * from t order by id'));
  });

  test('leaves a compared value alone, also one that is assigned too', async () => {
    const { db } = await open();
    await db.exec('insert into t (id, price) values (1, 1.24)');
    expect(await db.exec('update t set price = $1 where price = $1', [1.239])).toBe(0);
    expect(await db.exec('update t set price = $1 where price > $1', [1.239])).toBe(1);
  });

  test("is not needed for t.literal, which is the engine's to parse", async () => {
    const { db } = await open(false);
    const row = { id: t.literal.of('1'), price: t.literal.of('1.239') };
    await db.exec(sql`insert into t ${sql.values(row)}`);
    await db.load('t', [{ ...row, id: t.literal.of('2') }]);
    await db.exec("insert into t (id, price) values (3, '1.239')");
    const prices = await db.all(t.float64, 'select price from t where id >= $1', [row.id]);
    expect(prices).toEqual([prices[2], prices[2], prices[2]]);
  });

  test("does not loosen a parameter's own type", async () => {
    const { db } = await open();
    expect(await kindOf(db.exec('insert into t (id) values ($1)', [t.int.of(1.5)]))).toBe('bind');
    expect(await kindOf(db.exec('insert into t (id) values ($1)', [NaN]))).toBe('bind');
  });
});

// SQLite enforces no width or scale, and has no arrays.
describe.each([duckdb, postgres])('the round option on $name', (engine) => {
  test('is named by the refusal that it would lift', async () => {
    const db = await engine.open();
    await db.exec(TABLE);
    for (const [column, value] of Object.entries(inexact)) {
      const row = { id: 1, [column]: value };
      for (const write of [
        () => db.exec(sql`insert into t ${sql.values(row)}`),
        () => db.load('t', [row]),
      ]) {
        const { kind, message } = await failure(write);
        expect([kind, message]).toEqual(['bind', expect.stringContaining('option round')]);
      }
    }
    const tooLarge = await failure(db.exec('insert into t (id, price) values (1, $1)', [1e9]));
    expect(tooLarge.message).not.toContain('round');
  });

  test('still refuses what is too large, also once rounded', async () => {
    const db = await engine.open({ round: true });
    await db.exec(TABLE);
    const insert = 'insert into t (id, price) values (1, $1)';
    expect(await kindOf(db.exec(insert, ['99999999.995']))).toBe('bind');
  });

  test('reaches into arrays and records, and to times', async () => {
    const db = await engine.open({ round: true });
    const pair = engine === duckdb ? 'struct(a integer, b text)' : '(a integer, b text)';
    await db.script(`create type pair as ${pair};
      create table u (prices numeric(4, 1)[], p pair, clock time)`);
    const row = { prices: [0.25, null], p: { a: 1.5, b: '1.5' }, clock: '10:00:00.1234561' };
    await db.exec(sql`insert into u ${sql.values(row)}`);
    await db.load('u', [row]);
    const kept = { prices: ['0.3', null], p: { a: 2, b: '1.5' }, clock: '10:00:00.123456' };
    expect(await db.objects('select * from u')).toEqual([kept, kept]);
  });
});

test("the round option covers PostgreSQL's own limits, but cuts no text", async () => {
  const db = await postgres.open({ round: true });
  await db.exec(`create table u
    (m money, i interval(0), c time(0), h numeric(3, -2), z timestamptz(0), s varchar(2))`);
  const row = { m: 1.005, i: 'PT1.6S', c: '10:00:00.6', h: 1250, z: '2024-01-01 10:00:00.6' };
  await db.exec(sql`insert into u ${sql.values(row)}`);
  await db.load('u', [row]);
  const texts = 'select m::numeric::text, i::text, c::text, h::text, z::time::text from u';
  const kept = ['1.01', '00:00:02', '10:00:01', '1300', '10:00:01'];
  expect((await db.query(texts)).toArrays()).toEqual([kept, kept]);
  expect(await kindOf(db.exec('insert into u (s) values ($1)', ['abc']))).toBe('bind');
});
