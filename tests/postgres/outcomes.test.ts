import { sql, t } from 'rowkit';
import { open } from 'rowkit/postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type PostgresServer, startPostgres } from '../../scripts/postgres-server.ts';
import { postgres } from '../support/engines.ts';
import { failure } from '../support/failure.ts';
import { eventually } from './backends.ts';
import { connectTo, elsewhere, watched } from './session-support.ts';

type Pool = Awaited<ReturnType<typeof open>>;
type Stop = { signal?: AbortSignal; timeout?: number };

const INSERT = 'insert into log values (1)';
const HIDE_WARNINGS = 'set local client_min_messages = error';

async function stored(url: string) {
  return (await elsewhere(url, 'select n from log')).length;
}

describe('a commit that waits for an absent synchronous standby', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await startPostgres({
      settings: { fsync: 'off', synchronous_standby_names: 'absent', synchronous_commit: 'local' },
    });
    await elsewhere(server.url, 'create table log (n int)');
  });
  afterAll(() => server.stop());

  const CALLS: Record<string, (db: Pool, stop: Stop) => Promise<unknown>> = {
    exec: (db, stop) => db.exec(INSERT, [], stop),
    script: (db, stop) => db.script(INSERT, stop),
    batch: (db, stop) => db.batch([sql`insert into log values (1)`], stop),
    load: (db, stop) => db.load('log', [[1]], stop),
    copyFrom: (db, stop) => db.copyFrom('copy log from stdin', '1\n', stop),
    transaction: (db, stop) => db.transaction((tx) => tx.exec(INSERT), stop),
    'a block that hides warnings': (db, stop) =>
      db.exec(`do $$ begin ${HIDE_WARNINGS}; ${INSERT}; end $$`, [], stop),
    async 'commit and chain'(db, stop) {
      await using conn = await db.acquire();
      await conn.script(`begin; ${INSERT}`);
      await conn.exec('commit and chain', [], stop).finally(() => conn.script('rollback'));
    },
    async 'a stream that is left early'(db, stop) {
      const text = `with i as (${INSERT}) select generate_series(1, 1000)`;
      for await (const row of db.stream(text, [], stop)) if (row) break;
    },
  };

  describe.each(['notice', 'error'])('with client_min_messages = %s', (level) => {
    async function start() {
      const admin = await connectTo(server.url);
      await admin.exec('delete from log');
      const settings = { synchronous_commit: 'on', client_min_messages: level };
      const db = await open(server.url, { size: 1, settings });
      onTestFinished(() => db.close({ timeout: 0 }));
      const waiters = "select count(*) from pg_stat_activity where wait_event = 'SyncRep'";
      const waiting = () => eventually(async () => expect(await admin.one(t.int, waiters)).toBe(1));
      return { db, waiting };
    }

    test.each(Object.keys(CALLS))('has an unknown outcome if stopped: %s', async (name) => {
      const { db, waiting } = await start();
      const controller = new AbortController();
      const error = failure(CALLS[name]!(db, { signal: controller.signal }));
      await waiting();
      controller.abort();
      expect(await error).toMatchObject({ kind: 'cancelled', outcomeUnknown: true });
      expect(await stored(server.url)).toBe(1);
      expect(await db.one(t.int, 'select 1')).toBe(1);
    });

    test('has one at its timeout, or when its pool closes', async () => {
      const { db, waiting } = await start();
      const late = await failure(db.exec(INSERT, [], { timeout: 500 }));
      expect(late).toMatchObject({ kind: 'timeout', outcomeUnknown: true });
      const error = failure(db.exec(INSERT));
      await waiting();
      await db.close({ timeout: 0 });
      expect(await error).toMatchObject({ kind: 'cancelled', outcomeUnknown: true });
    });
  });
});

test('with no synchronous standby, a write that outruns its cancel resolves', async () => {
  const url = await postgres.url();
  const { conn, proxy } = await watched(url);
  await conn.exec('create table log (n int)');
  const controller = new AbortController();
  proxy.tap((chunk) => void (chunk.includes('INSERT 0 1') && controller.abort()));
  expect(await conn.exec(INSERT, [], { signal: controller.signal })).toBe(1);
  expect(controller.signal.aborted).toBe(true);
});

test.each([
  ['outlasts its timeout', 'pg_sleep(30)', 'timeout'],
  ['fails', '1 / 0', 'data'],
])('a procedure that commits and then %s has an unknown outcome', async (_, rest, kind) => {
  const url = await postgres.url();
  const conn = await connectTo(url);
  await conn.script(`create table log (n int);
    create procedure p() language plpgsql as $$ begin ${INSERT}; commit; perform ${rest}; end $$`);
  const error = await failure(conn.exec('call p()', [], { timeout: 500 }));
  expect(error).toMatchObject({ kind, outcomeUnknown: true });
  expect(await stored(url)).toBe(1);
});

test("a write that is aborted while its record's types are looked up does not deny it", async () => {
  const url = await postgres.url();
  const { conn, proxy } = await watched(url);
  await conn.script("create type mood as enum ('calm'); create table log (n int)");
  const controller = new AbortController();
  let committed = false;
  proxy.tap((chunk, direction) => {
    if (direction === 'reply') committed ||= chunk.includes('INSERT 0 1');
    else if (committed && !controller.signal.aborted) {
      proxy.silence();
      controller.abort();
    }
  });
  const text = `${INSERT} returning log, row('calm'::mood)`;
  const error = await failure(conn.query(text, [], { signal: controller.signal }));
  expect(error).toMatchObject({ kind: 'cancelled', outcomeUnknown: true });
  expect(await stored(url)).toBe(1);
});
