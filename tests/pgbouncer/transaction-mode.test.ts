import { t, Timestamp } from 'rowkit';
import { connect, listener, open, type PostgresOptions } from 'rowkit/postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type PostgresServer, startPostgres } from '../../scripts/postgres-server.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startPgBouncer } from './pgbouncer-server.ts';

let server: PostgresServer;
let bouncer: Awaited<ReturnType<typeof startPgBouncer>>;
let databases = 0;

const range = (length: number) => Array.from({ length }, (_, i) => i);

/** A pool on a new database, behind which PgBouncer has both of its connections open. */
async function pool(options: PostgresOptions = {}) {
  const database = `test_${databases++}`;
  await using admin = await connect(server.url);
  await admin.exec(`create database ${database}`);
  const warm = await open(bouncer.url, { database, pooler: true });
  await warm.transaction(() => warm.transaction(() => {}));
  await warm.close();
  const db = await open(bouncer.url, { database, pooler: true, ...options });
  onTestFinished(() => db.close());
  return db;
}

beforeAll(async () => {
  server = await startPostgres({ settings: { fsync: 'off', timezone: 'Asia/Tokyo' } });
  bouncer = await startPgBouncer(server, 2);
});
afterAll(async () => {
  await bouncer?.stop();
  await server?.stop();
});

describe.each([false, true])('pooler: true with pipeline: %s', (pipeline) => {
  test('gives each of many callers its own answer', async () => {
    const db = await pool({ pipeline });
    const answers = range(600).map((i) => db.one(t.int, `select $1::int + ${i % 7}`, [i]));
    expect(await Promise.all(answers)).toEqual(range(600).map((i) => i + (i % 7)));
  });

  test('keeps the order of calls on one connection', async () => {
    const db = await pool({ pipeline });
    await db.exec('create table notes (id serial, n int)');
    await using conn = await db.acquire();
    const insert = (i: number) =>
      i % 10 === 5
        ? kindOf(conn.exec('insert into notes (n) values (1 / $1)', [0]))
        : conn.exec('insert into notes (n) values ($1)', [i]);
    await Promise.all(range(200).map(insert));
    const stored = await db.all(t.int, 'select n from notes order by id');
    expect(stored).toEqual(range(200).filter((i) => i % 10 !== 5));
  });

  test('runs transactions and savepoints side by side', async () => {
    const db = await pool({ pipeline });
    await db.script('create table counter (n int primary key); insert into counter values (0)');
    const increment = () =>
      db.transaction(
        async (tx) => {
          const n = await tx.one(t.int, 'table counter');
          await tx.exec('update counter set n = $1', [n + 1]);
          const twice = tx.transaction((inner) =>
            inner.exec('insert into counter values ($1)', [n + 1]),
          );
          expect(await kindOf(twice)).toBe('unique');
        },
        { isolation: 'repeatable-read', retries: 100 },
      );
    await Promise.all(range(20).map(increment));
    expect(await db.one(t.int, 'table counter')).toBe(20);
  });
});

describe('pooler: true', () => {
  test('keeps values exact, those of user-defined types too', async () => {
    const db = await pool();
    await db.script(`
      create type mood as enum ('up', 'down'); create type pair as (n int, m mood);
      create table things (big int8, at timestamptz, doc jsonb, moods mood[], pair pair)`);
    const Thing = {
      big: t.int64,
      at: t.timestamp,
      doc: t.json,
      moods: t.array(t.text),
      pair: t.record({ n: t.int, m: t.text }),
    };
    const at = Timestamp.from('2020-01-01T00:00:00.000123Z');
    const thing = { big: 2n ** 60n, at, doc: [1], moods: ['up'], pair: { n: 1, m: 'down' } };
    await db.exec('insert into things values (:big, :at, :doc, :moods, :pair)', thing);
    await db.load('things', [thing]);
    expect(await db.all(Thing, 'table things')).toEqual([thing, thing]);
  });

  test('loads and streams while others query', async () => {
    const db = await pool();
    await db.exec('create table numbers (n int)');
    const others = Promise.all(range(200).map((i) => db.one(t.int, 'select $1::int', [i])));
    expect(
      await db.load(
        'numbers',
        range(50_000).map((n) => [n]),
      ),
    ).toBe(50_000);
    let count = 0;
    for await (const rows of db.stream('table numbers').batches()) count += rows.count;
    for await (const row of db.stream('select generate_series(1, 100000000)')) if (row) break;
    expect([count, await others]).toEqual([50_000, range(200)]);
  });

  test('prepares, sees a changed table, and leaves no statement behind', async () => {
    const db = await pool({ size: 1 });
    await db.script('create table notes (id int); insert into notes values (1)');
    const find = await db.prepare('select * from notes where id = $1');
    expect(await find.all([1])).toEqual([{ id: 1 }]);
    await db.exec("alter table notes add body text default 'new', alter id type int8");
    for (const round of range(2)) {
      expect(await find.all([1]), `round ${round}`).toEqual([{ id: 1, body: 'new' }]);
    }
    const count = () => db.one(t.int, 'select count(*) from pg_prepared_statements');
    expect([await count(), await count()]).toEqual([0, 0]);
  });

  test('cancels through the pooler', async () => {
    const db = await pool();
    expect(await kindOf(db.exec('select pg_sleep(30)', [], { timeout: 100 }))).toBe('timeout');
    const asleep = "select count(*) from pg_stat_activity where wait_event = 'PgSleep'";
    expect(await db.one(t.int, asleep)).toBe(0);
  });

  test('has its time zone and name on every server connection', async () => {
    const db = await pool({ applicationName: 'shop' });
    const facts = "select current_setting('timezone') || current_setting('application_name')";
    expect([await db.one(t.text, facts), await db.one(t.text, facts)]).toEqual([
      'UTCshop',
      'UTCshop',
    ]);
  });

  test('says what to do about a setting that PgBouncer refuses', async () => {
    const error = await failure(open(bouncer.url, { pooler: true, settings: { work_mem: '8MB' } }));
    expect(error).toMatchObject({ kind: 'config', hint: expect.stringContaining('ALTER ROLE') });
  });

  test('notifies a listener that connects directly', async () => {
    await using db = await open(bouncer.url, { pooler: true });
    await using events = await listener(server.url);
    await events.listen('news');
    await db.notify('news', 'hello');
    expect(await events.next()).toMatchObject({ payload: 'hello' });
  });
});

test('without pooler: true, the pooler is noticed and every answer is right', async () => {
  const db = await pool({ pooler: false });
  const sums = range(100).map((i) => db.one(t.int, `select $1::int + ${i % 7}`, [i]));
  expect(await Promise.all(sums)).toEqual(range(100).map((i) => i + (i % 7)));
  await db.exec('create table altered (v int)');
  const insert = (value: number) =>
    db.objects('insert into altered values ($1) returning *', [value]);
  await Promise.all(range(20).map(insert));
  await db.exec('alter table altered alter v type real, add w int');
  expect(await Promise.all(range(20).map(() => insert(42)))).toEqual(
    range(20).map(() => [{ v: 42, w: null }]),
  );
});

test('a listener is refused in transaction mode, and works in session mode', async () => {
  expect(await kindOf(listener(bouncer.url))).toBe('unsupported');
  await using db = await open(server.url);
  await using events = await listener(bouncer.url, { database: 'by_session' });
  await events.listen('news');
  await db.notify('news', 'hello');
  expect(await events.next()).toMatchObject({ payload: 'hello' });
});
