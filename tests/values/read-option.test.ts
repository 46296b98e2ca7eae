import { connect, sql, t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, engines, postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const at = new Date('2024-02-29T01:02:03.456Z');

describe.each(engines)('the read option on $name', (engine) => {
  test('warns, once, of a key that is one slip from the type of a column', async () => {
    const warnings: string[] = [];
    const db = await engine.open({
      read: { timestampz: t.jsDate, ubigint: t.int64, int4: t.int, my_type: t.text },
      onWarning: ({ message }: Error) => void warnings.push(message),
    });
    await db.exec('create table t (seen timestamptz, n bigint)');
    await db.exec('insert into t values (null, 1)');
    await db.objects('select * from t');
    await db.objects('select seen from t');
    expect(warnings).toEqual([expect.stringMatching(/"timestampz".*mean "timestamptz"/)]);
  });

  test('types every untyped read, by any name of the type', async () => {
    const read = { timestamptz: t.jsDate, int8: t.int64, boolean: t.bool, DECIMAL: t.float64 };
    const db = await engine.open({ read });
    await db.exec(
      'create table t (id integer, seen timestamptz, n bigint, ok boolean, d numeric(5, 2))',
    );
    const full = { id: 1, seen: at, n: 2n, ok: true, d: 1.5 };
    const empty = { id: 2, seen: null, n: null, ok: null, d: null };
    await db.exec(sql`insert into t ${sql.values([full, empty])}`);
    const all = 'select * from t order by id';
    const rows = await db.query(all);
    expect(rows.toObjects()).toEqual([full, empty]);
    expect(rows.toArrays()[0]).toEqual(Object.values(full));
    expect(rows.columns.map(({ readAs }) => readAs).slice(0, 2)).toEqual([undefined, 't.jsDate']);
    expect(await db.objects(all)).toEqual([full, empty]);
    expect((await db.row(`${all} limit 1`))!.value('n')).toBe(2n);
    expect((await db.batch([all]))[0].toObjects()).toEqual([full, empty]);
    expect(await (await db.prepare(all)).all()).toEqual([full, empty]);
    await using stream = db.stream(all);
    expect((await stream.next())!.toObject()).toEqual(full);
    expect(rows.to({ seen: t.timestamp.orNull })[0]).toEqual({ seen: Timestamp.from(at) });
  });

  test('checks each value, and gives NULL to a type that takes it', async () => {
    const read = { bigint: t.int8, text: t.text.orNull.map((text) => text ?? 'none') };
    await using conn = await connect(await engine.url(), { read });
    await conn.script('create table t (n bigint, s text); insert into t values (300, null)');
    expect(await conn.objects('select s from t')).toEqual([{ s: 'none' }]);
    const error = await failure(conn.objects('select n from t'));
    expect(error).toMatchObject({ kind: 'decode', column: 'n' });
  });

  test('finds a timestamp of any precision', async () => {
    const db = await engine.open({ read: { timestamp: t.jsDate } });
    await db.exec('create table t (a timestamp(0), b timestamp(3), c timestamp(9))');
    const whole = new Date('2024-02-29T01:02:03Z');
    await db.exec('insert into t values ($1, $2, $3)', [whole, at, at]);
    expect(await db.objects('select * from t')).toEqual([{ a: whole, b: at, c: at }]);
  });

  test('takes only types', async () => {
    expect(await kindOf(engine.open({ read: { int8: Number } }))).toBe('config');
  });
});

test.each([duckdb, postgres])('the read option reaches into arrays on $name', async (engine) => {
  const db = await engine.open({ read: { int8: t.int64 } });
  const rows = await db.query('select array[1, null]::bigint[] as ns');
  expect(rows.toObjects()).toEqual([{ ns: [1n, null] }]);
  expect(rows.columns[0]!.readAs).toBe('t.array(t.int64)');
});
