import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { connect, t } from 'rowkit';
import { fromDirectory, fromScripts, migrator } from 'rowkit/migrate';
import { describe, expect, test, vi } from 'vitest';
import { startScript } from '../support/child.ts';
import { engines, openPool, postgres, sqlite } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import {
  BARE,
  folderOf,
  refusal,
  startCommand,
  statesOf,
  tablesOf,
  versionsOf,
} from './fixtures.ts';

const LOG = 'create table log (n integer)';
const logging = (n: number) => `${n % 2 ? BARE : ''}insert into log values (${n})`;

describe.each(engines)('runners on $name', (engine) => {
  test('pools and connections in one process apply each migration once', async () => {
    const url = await engine.url();
    const db = await openPool(url);
    await using conn = await connect(url);
    const source = fromScripts([LOG, ...[1, 2, 3].map(logging)]);
    const runners = [db, db, await openPool(url), conn, conn];
    const ran = await Promise.all(runners.map((each) => migrator(each, source).up()));
    expect(versionsOf(ran.flat())).toEqual([1n, 2n, 3n, 4n]);
    expect(await db.all(t.int, 'select n from log order by n')).toEqual([1, 2, 3]);
  });

  test('a waiter gives up after lockTimeout', async () => {
    const url = await engine.url();
    const source = fromScripts([LOG]);
    const waiter = migrator(await openPool(url), source, { lockTimeout: 20 });
    let kind;
    await migrator(await openPool(url), source).up({
      onStart: async () => (kind = await kindOf(waiter.up())),
    });
    expect(kind).toBe('busy');
    expect(await waiter.up()).toEqual([]);
  });

  test.each([
    ['pending', ''],
    ['dirty', BARE],
  ])('kill -9 in mid-migration leaves it %s, and the job can be finished', async (state, head) => {
    const url = await engine.url();
    const start = `${head}create table if not exists half (n integer);`;
    const endless = `select count(*) from ${engine.series(1e6)};`.repeat(20_000);
    // Work inside a transaction cannot be seen from outside it, so there a pause has to do.
    const runner = startScript(
      `import { open } from 'rowkit';
       import { fromDirectory, migrator } from 'rowkit/migrate';
       import { setTimeout as sleep } from 'node:timers/promises';
       const db = await open(process.env.URL);
       async function announce() {
         do await sleep(200);
         while (${head === BARE} && !(await db.query('select * from half').catch(() => false)));
         console.log('running');
       }
       const onStart = ({ version }) => void (version === 2n && announce());
       await migrator(db, await fromDirectory(process.env.FOLDER)).up({ onStart });`,
      { env: { URL: url, FOLDER: folderOf({ '1-a.sql': LOG, '2-b.sql': start + endless }) } },
    );
    await runner.printed('running');
    expect((await runner.kill()).signal).toBe('SIGKILL');

    const db = await openPool(url);
    const migrations = migrator(
      db,
      await fromDirectory(folderOf({ '1-a.sql': LOG, '2-b.sql': start })),
    );
    if (head === '') expect(await tablesOf(db)).not.toContain('half');
    expect(await statesOf(migrations)).toEqual(['applied', state]);
    if (head === BARE) {
      expect((await refusal(migrations.up())).reason).toBe('dirty');
      await migrations.repair();
    }
    expect(versionsOf(await migrations.up())).toEqual([2n]);
    expect(await tablesOf(db)).toContain('half');
  });
});

test.each([sqlite, postgres])('four processes on $name all succeed', async (engine) => {
  const url = await engine.url();
  const slow = `; select count(*) from ${engine.series(500_000)}`;
  const files = [LOG, ...[1, 2, 3, 4].map((n) => logging(n) + slow)];
  const folder = folderOf(Object.fromEntries(files.map((text, at) => [`${at}-m.sql`, text])));
  const runs = await Promise.all(
    [1, 2, 3, 4].map(() => startCommand(['up', '-d', url, '-m', folder]).done),
  );
  expect(runs).toMatchObject(Array(4).fill({ code: 0, stderr: '' }));
  const db = await openPool(url);
  expect(await db.all(t.int, 'select n from log order by n')).toEqual([1, 2, 3, 4]);
});

test('SQLite is left with no lock file', async () => {
  const url = await sqlite.url();
  const conn = await connect(url);
  await migrator(conn, fromScripts([`${BARE}pragma journal_mode = wal`, LOG])).up();
  await conn.close();
  expect(readdirSync(dirname(url.slice('sqlite:'.length)))).toEqual(['test.db']);
});

describe('on PostgreSQL', () => {
  test('neither a waiter nor the lock holds up CREATE INDEX CONCURRENTLY', async () => {
    const url = await postgres.url();
    const settings = { default_transaction_isolation: 'serializable' };
    const indexes = `${BARE}create index concurrently a on log (n); create index concurrently b on log (n)`;
    const source = fromScripts([LOG, indexes]);
    const db = await openPool(url, { settings });
    const other = migrator(await openPool(url, { settings }), source);
    let waiter: Promise<unknown> | undefined;
    await migrator(db, source).up({ onStart: () => void (waiter ??= other.up()) });
    expect(await waiter).toEqual([]);
    const valid = "select indisvalid from pg_index where indrelid = 'log'::regclass";
    expect(await db.all(t.bool, valid)).toEqual([true, true]);
  });

  test('a runner that has lost its lock starts nothing more', async () => {
    const applicationName = `lock-${process.pid}`;
    const db = await postgres.open({ applicationName });
    const migrations = migrator(db, fromScripts([LOG, logging(2)]));
    const holder =
      "from pg_stat_activity where application_name = $1 and state = 'idle in transaction'";
    async function onDone() {
      await db.exec(`select pg_terminate_backend(pid) ${holder}`, [applicationName]);
      await vi.waitUntil(async () => !(await db.row(`select 1 ${holder}`, [applicationName])));
    }
    expect(await kindOf(migrations.up({ onDone }))).toBe('connection');
    expect(await statesOf(migrations)).toEqual(['applied', 'pending']);
  });
});
