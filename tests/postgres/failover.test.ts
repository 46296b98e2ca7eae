import { type Queryable, t } from 'rowkit';
import { connect, open } from 'rowkit/postgres';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { freePort, type PostgresServer, startPostgres } from '../../scripts/postgres-server.ts';
import { failure, kindOf } from '../support/failure.ts';
import { startProxy } from '../support/proxy.ts';
import { ask, eventually } from './backends.ts';

let primary: PostgresServer;
let standby: PostgresServer;

function urlOf(servers: { port: number }[], role: string, more = '') {
  const hosts = servers.map(({ port }) => `127.0.0.1:${port}`);
  return `postgres://postgres:${primary.password}@${hosts}/postgres?target_session_attrs=${role}${more}`;
}
const reached = async (...target: Parameters<typeof connect>) =>
  Number(await ask('inet_server_port()', ...target));
const portOf = (db: Queryable) => db.one(t.int, 'select inet_server_port()');

beforeAll(async () => {
  primary = await startPostgres({ settings: { fsync: 'off' } });
  standby = await primary.startStandby();
});
afterAll(() => Promise.all([primary?.stop(), standby?.stop()]));

describe('several hosts', () => {
  test.each(['read-write', 'primary'])('give the primary for %s', async (role) => {
    expect(await reached(urlOf([standby, primary], role))).toBe(primary.port);
    expect(await kindOf(open(urlOf([standby], role)))).toBe('connection');
  });

  test.each(['read-only', 'standby', 'prefer-standby'])('give the standby for %s', async (role) => {
    expect(await reached(urlOf([primary, standby], role))).toBe(standby.port);
  });

  test('give the first that answers otherwise', async () => {
    const dead = { port: await freePort() };
    expect(await reached(urlOf([dead, standby, primary], 'any'))).toBe(standby.port);
    expect(await reached(urlOf([dead, primary], 'prefer-standby'))).toBe(primary.port);
  });

  test('each have their reason in the error when none will do', async () => {
    const { message } = await failure(
      open(urlOf([{ port: await freePort() }, primary], 'standby')),
    );
    expect(message).toMatch(/ECONNREFUSED.*not a standby \(target_session_attrs=standby\)/);
  });

  test('are not all tried with a wrong password', async () => {
    await using second = await startProxy(standby.url);
    expect(await kindOf(open(urlOf([primary, second], 'any'), { password: 'no' }))).toBe('denied');
    expect(second.accepted()).toBe(0);
  });

  test('share the connections with load_balance_hosts=random', async () => {
    const url = urlOf([primary, standby], 'any', '&load_balance_hosts=random');
    const seen = new Set();
    for (let i = 0; i < 50 && seen.size < 2; i++) seen.add(await reached(url));
    expect(seen.size).toBe(2);
  });

  test('cost a pool one connectTimeout for a silent one, not one for each connection', async () => {
    await using silent = await startProxy(primary.url);
    silent.admit('ignore');
    await using db = await open(urlOf([silent, primary], 'any'), {
      connectTimeout: 1000,
      eager: 3,
    });
    expect([db.stats().size, silent.accepted()]).toEqual([3, 1]);
  });

  test('get the cancel request where the session is', async () => {
    await using conn = await connect(urlOf([primary, standby], 'standby'));
    expect(await kindOf(conn.exec('select pg_sleep(30)', [], { timeout: 50 }))).toBe('timeout');
    expect(await portOf(conn)).toBe(standby.port);
  });
});

describe('a pool that wants to write', () => {
  test('keeps its connection after a write in a read-only transaction', async () => {
    await using conn = await connect(urlOf([primary], 'read-write'));
    const write = conn.transaction((tx) => tx.exec('create table no ()'), { readOnly: true });
    expect(await kindOf(write)).toBe('denied');
    expect(await portOf(conn)).toBe(primary.port);
  });

  test('follows a failover, with its listener', async () => {
    await using db = await open(urlOf([primary, standby], 'read-write'), { eager: 2 });
    await using replicas = await open(urlOf([primary, standby], 'standby'));
    await using events = await replicas.listener();
    await events.listen('news');
    await db.script('create table notes (id int); insert into notes values (1)');
    await eventually(async () => expect(await replicas.all(t.int, 'table notes')).toEqual([1]));
    expect(await kindOf(replicas.exec('insert into notes values (0)'))).toBe('denied');

    await primary.halt('immediate');
    await standby.promote();
    await db.exec('insert into notes values (2)');
    expect(await portOf(db)).toBe(standby.port);
    expect(await db.all(t.int, 'table notes order by id')).toEqual([1, 2]);
    expect(await events.next()).toEqual({ type: 'gap', reason: 'reconnected' });
    await db.notify('news', 'moved');
    expect(await events.next()).toMatchObject({ payload: 'moved' });
  });

  test('leaves a server that is made read-only while it stays up', async () => {
    // Both accept writes now, as in a switchover before the old primary is fenced.
    await primary.resume();
    await using db = await open(urlOf([primary, standby], 'read-write'), { size: 1 });
    await using admin = await connect(primary.url);
    await admin.script(
      'alter system set default_transaction_read_only = on; select pg_reload_conf()',
    );
    await eventually(async () => {
      await db.exec('insert into notes values (3)');
      expect(await portOf(db)).toBe(standby.port);
    });
  });
});
