import { setImmediate } from 'node:timers/promises';
import { DbError, type Queryable, t } from 'rowkit';
import { open } from 'rowkit/postgres';
import { describe, expect, inject, test } from 'vitest';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { startScript } from '../support/child.ts';
import { postgres } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { backendOf, eventually, watchBackends } from './backends.ts';

const url = inject('postgresUrl');

describe('a killed backend', () => {
  test('that was idle is replaced', async () => {
    const { applicationName, kill } = await watchBackends();
    await using db = await open(url, { applicationName, size: 1 });
    const before = await backendOf(db);
    await kill();
    expect(await backendOf(db)).not.toBe(before);
  });

  test('fails the call in flight, and the next works', async () => {
    const { applicationName, kill, sleeping } = await watchBackends();
    await using db = await open(url, { applicationName, size: 1 });
    const call = failure(db.exec('select pg_sleep(30)'));
    await sleeping();
    await kill();
    expect(await call).toMatchObject({ kind: 'connection', code: '57P01' });
    expect(await db.one(t.int, 'select 1')).toBe(1);
  });

  test('fails the transaction that it was idle in, and stores nothing', async () => {
    const { applicationName, kill } = await watchBackends();
    await using db = await open(await postgres.url(), { applicationName, size: 1 });
    await db.exec('create table notes (id int)');
    const work = db.transaction(async (tx) => {
      await tx.exec('insert into notes values (1)');
      await kill();
    });
    const error = await failure(work);
    expect([error.kind, error.outcomeUnknown ?? false]).toEqual(['connection', false]);
    expect(await db.all(t.int, 'table notes')).toEqual([]);
  });
});

describe('a connection that drops', () => {
  test('just before BEGIN loses no place in the pool', async () => {
    await using proxy = await startProxy(url);
    await using db = await open(proxy.url, { size: 1 });
    for (let i = 0; i < 3; i++) {
      const cut = proxy.cutBefore('begin');
      const result = await db.transaction(() => 'done').catch((error) => error.kind);
      expect(['done', 'connection']).toContain(result);
      await cut;
    }
    expect(await db.transaction((tx) => tx.one(t.int, 'select 1'))).toBe(1);
    expect(db.stats()).toEqual({ size: 1, idle: 1, inUse: 0, waiting: 0 });
  });

  test('after COMMIT was sent has an unknown outcome, and is not retried', async () => {
    await using proxy = await startProxy(await postgres.url());
    await using db = await open(proxy.url);
    await db.exec('create table notes (id int)');
    void proxy.cutAfter('commit');
    const work = db.transaction((tx) => tx.exec('insert into notes values (1)'), { retries: 5 });
    expect(await failure(work)).toMatchObject({ kind: 'connection', outcomeUnknown: true });
    expect(await db.all(t.int, 'table notes')).toEqual([1]);
  });

  test('after a lone write was sent has an unknown outcome, and is not retried', async () => {
    await using proxy = await startProxy(await postgres.url());
    await using db = await open(proxy.url);
    await db.exec('create table notes (body text)');
    await db.exec('insert into notes values ($1)', ['first']);
    void proxy.cutAfter('second');
    const error = await failure(db.exec('insert into notes values ($1)', ['second']));
    expect(error).toMatchObject({ kind: 'connection', outcomeUnknown: true });
    expect(await db.all(t.text, 'table notes order by 1')).toEqual(['first', 'second']);
  });

  test('while logging in is an error', async () => {
    await using proxy = await startProxy(url);
    void proxy.cutAfter('client_encoding');
    expect(await kindOf(open(proxy.url))).toBe('connection');
    proxy.admit('refuse');
    expect(await kindOf(open(proxy.url))).toBe('connection');
  });
});

describe('a network that goes silent', () => {
  test('gives a timeout, loses that connection, and lets the pool close', async () => {
    await using proxy = await startProxy(url);
    const db = await open(proxy.url, { size: 1 });
    const before = await backendOf(db);
    void proxy.silenceAfter('select 42');
    expect(await kindOf(db.exec('select 42', [], { timeout: 100 }))).toBe('timeout');
    expect(await backendOf(db)).not.toBe(before);

    // Now the cancel request and the replacement go unanswered as well.
    proxy.silence();
    proxy.admit('ignore');
    expect(await kindOf(db.exec('select 43', [], { timeout: 100 }))).toBe('timeout');
    await db.close();
    expect(db.stats().size).toBe(0);
  });
});

test('a restart or a crash under load loses no write, and the pools refill', async () => {
  // The server crashes and not the machine, so fsync would only slow the test.
  await using server = await startPostgres({ settings: { fsync: 'off' } });
  await using plain = await open(server.url, { size: 3, eager: 3 });
  await using shared = await open(server.url, { size: 3, eager: 3, pipeline: true });
  await plain.exec('create table notes (id int)');
  const acknowledged: number[] = [];
  const refused: number[] = [];
  let next = 0;
  let running = true;

  async function write(db: Queryable, inTransaction: boolean) {
    while (running) {
      const id = next++;
      const insert = (on: Queryable) => on.exec('insert into notes values ($1)', [id]);
      try {
        await (inTransaction ? db.transaction(insert) : insert(db));
        acknowledged.push(id);
      } catch (error) {
        if (!(error instanceof DbError) || error.kind !== 'connection') throw error;
        if (!error.outcomeUnknown) refused.push(id);
        await setImmediate();
      }
    }
  }
  const progress = (from = acknowledged.length) =>
    eventually(() => expect(acknowledged.length).toBeGreaterThan(from + 50));

  const writers = Promise.all(
    [plain, shared].flatMap((db) => Array.from({ length: 8 }, (_, i) => write(db, i < 2))),
  );
  try {
    for (const mode of ['fast', 'immediate'] as const) {
      await progress();
      await server.restart(mode);
    }
    await progress();
  } finally {
    running = false;
    await writers;
  }
  const stored = await plain.all(t.int, 'table notes');
  const distinct = new Set(stored);
  expect(distinct.size).toBe(stored.length);
  expect(acknowledged.filter((id) => !distinct.has(id))).toEqual([]);
  expect(refused.filter((id) => distinct.has(id))).toEqual([]);
  const full = { size: 3, idle: 3, inUse: 0, waiting: 0 };
  await eventually(() => expect([plain.stats(), shared.stats()]).toEqual([full, full]));
});

test('an idle pool lets the process exit, even while it reconnects to a silent server', async () => {
  await using proxy = await startProxy(url);
  const { child, done, printed } = startScript(`
    import { open } from 'rowkit/postgres';
    const db = await open(${JSON.stringify(proxy.url)}, { connectTimeout: 500 });
    await db.exec('select 1');
    process.stdin.resume();
    console.log('idle');`);
  await printed('idle');
  proxy.admit('ignore');
  proxy.cut();
  await eventually(() => expect(proxy.accepted()).toBeGreaterThan(1));
  child.stdin.end();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});
