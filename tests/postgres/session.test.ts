import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { connectTo, elsewhere, watched, withItems } from './session-support.ts';

describe('statements', () => {
  test.each([
    [{}, 'BES'],
    [{ pooler: true }, 'PBDES'],
  ])('a cached call with %o is one write', async (options, types) => {
    const { conn, sent } = await watched(await postgres.url(), options);
    await conn.query('select $1::int', [1]);
    sent();
    expect(await conn.one(t.int, 'select $1::int', [2])).toBe(2);
    expect(sent()).toMatchObject({ writes: 1, types });
  });

  test('the server holds no more of them than statementCache, and none with pooler', async () => {
    for (const [options, most] of [
      [{ statementCache: 5 }, 5],
      [{ statementCache: 0 }, 0],
      [{ pooler: true }, 0],
    ] as const) {
      const conn = await connectTo(await postgres.url(), options);
      for (let i = 0; i < 30; i++) {
        await conn.query(`select $1, ${i}` as string, [i]);
        await failure(conn.query(`select $1::int, ${i}` as string, []));
      }
      expect(
        await conn.one(t.int, 'select count(*) from pg_prepared_statements'),
      ).toBeLessThanOrEqual(most);
    }
  });

  test('markers are told from operators, casts, strings and comments', async () => {
    const conn = await connectTo(await postgres.url());
    expect(await conn.one(t.bool, `select '{"k":1}'::jsonb ? 'k'`)).toBe(true);
    expect(await conn.one(t.bool, `select '{"k":1}'::jsonb ? $1`, ['k'])).toBe(true);
    expect(await conn.one(t.text, 'select :a::text', { a: 'x' })).toBe('x');
    const sql = String.raw`select $body$ $2; $body$ || E'\'' /* /* $3 */ ; */ || $1`;
    expect(await conn.one(t.text, sql, ['!'])).toBe(" $2; '!");
    await conn.script(
      `create function f(int) returns int begin atomic select 1; select $1 + 1; end;`,
    );
    expect(await conn.one(t.int, 'select f(1)')).toBe(2);
    await conn.transaction(async (tx) => {
      expect(await kindOf(tx.query('select $1' as string))).toBe('bind');
      expect(await kindOf(tx.query('select $1 is null' as string))).toBe('bind');
      await tx.prepare('select $1 + $2');
    });
    expect(await kindOf(conn.prepare('select nothing from items'))).toBe('not-found');
  });

  test('the most markers that PostgreSQL takes are bound', async () => {
    const conn = await connectTo(await postgres.url());
    const values = Array.from({ length: 65_535 }, (_, i) => i);
    const list = values.map((i) => `$${i + 1}::int`).join();
    expect(await conn.one(t.int, `select cardinality(array[${list}])` as string, values)).toBe(
      65_535,
    );
  });

  test('commands return their rows, and only writes count as changes', async () => {
    const { conn } = await withItems();
    expect(await conn.one(t.text, 'show client_encoding')).toBe('UTF8');
    expect(
      (await conn.query('explain select * from items where id = $1', [1])).count,
    ).toBeGreaterThan(0);
    expect(await conn.exec('create table copied as select * from items')).toBe(0);
    expect(await conn.exec("update items set v = 'x' returning id")).toBe(1);
    expect((await conn.query('select from items')).count).toBe(1);
    await conn.exec(
      'create procedure twice(inout n int) as $$ begin n = n * 2; commit; end $$ language plpgsql',
    );
    for (const n of [1, 2]) expect(await conn.one(t.int, 'call twice($1)', [n])).toBe(n * 2);
  });

  test('COPY through the client fails clearly, and the connection goes on', async () => {
    const { conn } = await withItems();
    const plain = ['copy items from stdin', 'copy items to stdout'];
    for (const sql of [...plain, 'copy items from /**/ stdin', 'copy items to /**/ stdout']) {
      const calls = [() => conn.exec(sql), () => conn.query(sql), () => conn.script(sql)];
      for (const call of [...calls, () => conn.stream(sql).next()]) {
        const message = expect.stringContaining('appender');
        expect(await failure(call), sql).toMatchObject({ kind: 'unsupported', message });
        expect(await conn.one(t.int, 'select count(*) from items')).toBe(1);
      }
    }
  });

  test('a commit that the server turns into a rollback is an error', async () => {
    const { conn } = await withItems();
    await conn.exec('begin');
    await conn.exec('delete from items');
    await failure(conn.exec('select 1 / 0'));
    expect(await kindOf(conn.exec('commit'))).toBe('rolled-back');
    expect(await conn.one(t.int, 'select count(*) from items')).toBe(1);
  });
});

describe.each([{}, { pooler: true }])('a statement that has gone stale, with %o', (options) => {
  const select = 'select * from items where id = $1';
  const changes: [string, object][] = [
    ['add w int default 2', { id: 1, v: '7', w: 2 }],
    ['alter v type numeric using v::numeric', { id: 1, v: '7' }],
    ['alter v type int using v::int', { id: 1, v: 7 }],
    ['alter v type int4range using int4range(v, v + 1)', { id: 1, v: '[7,8)' }],
    ['rename v to u', { id: 1, u: '[7,8)' }],
    ['alter id type text', { id: '1', u: '[7,8)' }],
  ];

  test.each(['outside', 'inside'])('gives no error %s a transaction', async (where) => {
    const { url, conn } = await withItems(options);
    await conn.exec('create table log (n int)');
    await conn.query(select, [1]);
    for (const [change, expected] of changes) {
      await elsewhere(url, `alter table items ${change}`);
      const work = async (db: Pick<typeof conn, 'exec' | 'query'>) => {
        const log = () => db.exec('insert into log values (1)');
        const [, first, second] = await Promise.all([
          log(),
          db.query(select, [1]),
          db.query(select, [1]),
          log(),
        ]);
        expect([...first.toObjects(), ...second.toObjects()]).toMatchObject([expected, expected]);
      };
      await (where === 'inside' ? conn.transaction(work) : work(conn));
    }
    expect(await conn.one(t.int, 'select count(*) from log')).toBe(changes.length * 2);
  });

  test('still runs before the calls made after it', async () => {
    const { url, conn } = await withItems(options);
    const both = () =>
      Promise.all([conn.query(select, [2]), conn.exec('update items set id = 3 - id')]);
    expect((await both())[0].count).toBe(0);
    await elsewhere(url, 'alter table items add w int');
    expect((await both())[0].toObjects()).toEqual([{ id: 2, v: '7', w: null }]);
  });

  test('takes the values that its column now takes, and writes once', async () => {
    const { url, conn } = await withItems(options);
    const insert = 'insert into items (id, v) values ($1, $2) returning *';
    await conn.query(insert, [2, '2']);
    await elsewhere(url, 'alter table items alter id type int8');
    await conn.query(insert, [2 ** 40, '3']);
    await elsewhere(url, 'alter table items alter v type int using v::int');
    expect((await conn.transaction((tx) => tx.query(insert, [4, '4']))).toArrays()).toEqual([
      [4, 4],
    ]);
    expect(await conn.one(t.int, 'select count(*) from items')).toBe(4);
  });

  test('gives no error after DEALLOCATE, DISCARD or a change in its own transaction', async () => {
    const { conn } = await withItems(options);
    await conn.exec(
      "create function forget() returns void as $$ begin execute 'deallocate all'; end $$ language plpgsql",
    );
    for (const sql of ['deallocate all', 'discard all', 'select forget()']) {
      await conn.query(select, [1]);
      await conn.exec(sql);
      expect((await conn.transaction((tx) => tx.query(select, [1]))).count).toBe(1);
    }
    const tx = await conn.begin();
    await tx.query(select, [1]);
    await tx.exec('alter table items add w int');
    expect((await tx.query(select, [1])).columns).toHaveLength(3);
    await tx.rollback();
    expect((await conn.query(select, [1])).columns).toHaveLength(2);
  });

  test('is not mistaken for a bad value, which dooms its transaction', async () => {
    const { conn } = await withItems(options);
    await conn.query(select, [1]);
    const error = await failure(conn.transaction((tx) => kindOf(tx.query(select, ['one']))));
    expect(error).toMatchObject({ kind: 'rolled-back', cause: { kind: 'data' } });
  });
});

describe('a call that is stopped or lost', () => {
  test('is cancelled however early the stop comes', async () => {
    const conn = await connectTo(await postgres.url());
    for (let i = 0; i < 10; i++) {
      const stop = new AbortController();
      const call = kindOf(
        conn.query(`select pg_sleep(30), ${i % 2}` as string, [], { signal: stop.signal }),
      );
      setImmediate(() => stop.abort());
      expect(await call).toBe('cancelled');
      expect(await conn.one(t.int, 'select 1')).toBe(1);
    }
  });

  test('has an unknown outcome only if the server may have run it', async () => {
    const url = await postgres.url();
    const insert = 'insert into log values (1)';
    await elsewhere(url, 'create table log (n int)');
    const cold = await watched(url);
    void cold.proxy.cutAfter(insert);
    expect(await failure(cold.conn.exec(insert))).toMatchObject({
      kind: 'connection',
      outcomeUnknown: false,
    });

    const warm = await watched(url);
    await warm.conn.exec(insert);
    void warm.proxy.cutAfter('rk_');
    const errors = await Promise.all([
      failure(warm.conn.exec(insert)),
      failure(warm.conn.exec('select 2')),
    ]);
    expect(errors).toMatchObject([
      { kind: 'connection', outcomeUnknown: true },
      { kind: 'connection', outcomeUnknown: false },
    ]);
    expect(await elsewhere(url, 'select n from log')).toHaveLength(2);
  });
});
