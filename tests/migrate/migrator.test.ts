import { connect, t } from 'rowkit';
import { fromDirectory, fromScripts, migrator } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { kindOf } from '../support/failure.ts';
import { folderOf, refusal, statesOf, tableMigration, tablesOf, versionsOf } from './fixtures.ts';

const [one, two, three] = [tableMigration(1), tableMigration(2), tableMigration(3)];

describe.each(engines)('migrations on $name', (engine) => {
  test('run in order of value, up to 2^64 - 1, and once', async () => {
    const db = await engine.open();
    const migrations = migrator(db, [2n ** 64n - 1n, 12, 2].map(tableMigration));
    expect(versionsOf(await migrations.up())).toEqual([2n, 12n, 2n ** 64n - 1n]);
    expect(await migrations.up()).toEqual([]);
    expect(await migrations.isLatest()).toBe(true);
    expect(versionsOf(await migrations.down({ count: Infinity }))).toEqual([
      2n ** 64n - 1n,
      12n,
      2n,
    ]);
    expect(await tablesOf(db)).toEqual(['rowkit_migrations']);
  });

  test('count bounds up, and down undoes one', async () => {
    const migrations = migrator(await engine.open(), [one, two, three]);
    expect(await migrations.up({ count: 0 })).toEqual([]);
    await migrations.up({ count: 2 });
    expect(await migrations.isLatest()).toBe(false);
    expect(versionsOf(await migrations.down())).toEqual([2n]);
    expect(await migrations.status()).toEqual([
      { version: 1n, name: 't1', state: 'applied' },
      { version: 2n, name: 't2', state: 'pending' },
      { version: 3n, name: 't3', state: 'pending' },
    ]);
  });

  test('the stored row has the documented format', async () => {
    const db = await engine.open();
    await migrator(db, [{ version: '007', name: 'a', up: '\uFEFF\r\n select\r\n1;\t\r' }]).up();
    const rows = await db.query('select * from rowkit_migrations');
    expect(rows.toObjects()).toEqual([
      {
        version: '7',
        name: 'a',
        // printf 'select\n1;' | sha256sum
        checksum: '6fbfcc2b36497ee6e8048974a0fcf409d20575cc9a0ec66289c62a0c339da63d',
        state: 'applied',
        applied_at: expect.anything(),
      },
    ]);
    const at = await db.one(t.jsDate, 'select applied_at from rowkit_migrations');
    expect(Math.abs(Date.now() - Number(at))).toBeLessThan(60_000);
  });

  test('status, validate, isLatest and a dry run create nothing', async () => {
    const db = await engine.open();
    const migrations = migrator(db, [one]);
    await migrations.validate();
    expect(await statesOf(migrations)).toEqual(['pending']);
    expect(await migrations.isLatest()).toBe(false);
    expect(versionsOf(await migrations.up({ dryRun: true }))).toEqual([1n]);
    expect(await tablesOf(db)).toEqual([]);
  });

  test('a read-only database can be checked', async () => {
    const url = await engine.url();
    const writer = await connect(url);
    await migrator(writer, [one]).up();
    await writer.close();
    const readOnly = {
      sqlite: { readOnly: true },
      duckdb: { accessMode: 'read-only' },
      postgres: { settings: { default_transaction_read_only: 'on' } },
    }[engine.name];
    await using db = await connect(url, readOnly as object);
    expect(await migrator(db, [one]).up()).toEqual([]);
    const migrations = migrator(db, [one, two]);
    await migrations.validate();
    expect(await statesOf(migrations)).toEqual(['applied', 'pending']);
    expect(await kindOf(migrations.up())).toBe('denied');
  });

  test('a failure names the file and line, and leaves nothing of the migration', async () => {
    const db = await engine.open();
    const folder = folderOf({
      '1-a.sql': 'create table a (n integer primary key)',
      '2-b.up.sql':
        'create table b (n integer);\rinsert into a values (1);\r\n\n-- again\ninsert into a\nvalues (1);',
      '3-c.sql': 'create table c (n integer)',
    });
    const migrations = migrator(db, await fromDirectory(folder));
    const error = await refusal(migrations.up());
    expect(error).toMatchObject({ reason: 'failed', kind: 'unique', version: 2n, line: 5 });
    expect(error.file).toBe(`${folder}/2-b.up.sql`);
    expect(error.message).toContain((error.cause as Error).message);
    expect(await tablesOf(db)).toEqual(['a', 'rowkit_migrations']);
    expect(await db.one(t.int, 'select count(*) from a')).toBe(0);
    expect(await statesOf(migrations)).toEqual(['applied', 'pending', 'pending']);
  });

  test('a down that fails leaves the migration applied', async () => {
    const db = await engine.open();
    const migrations = migrator(db, [{ ...one, down: 'drop table t1;\ndrop table missing' }]);
    await migrations.up();
    expect(await refusal(migrations.down())).toMatchObject({ reason: 'failed', line: 2 });
    expect(await tablesOf(db)).toContain('t1');
    expect(await migrations.isLatest()).toBe(true);
  });

  test('down undoes nothing if one in its range has no down', async () => {
    const migrations = migrator(await engine.open(), [{ ...one, down: undefined }, two]);
    await migrations.up();
    const error = await refusal(migrations.down({ count: 2 }));
    expect(error).toMatchObject({ reason: 'no-down', version: 1n });
    expect(await migrations.isLatest()).toBe(true);
  });

  test('a migration with its own transaction is refused whole', async () => {
    const db = await engine.open();
    const migrations = migrator(db, fromScripts(['create table a (n integer);\ncommit;\nbegin;']));
    const error = await refusal(migrations.up());
    expect(error).toMatchObject({ reason: 'bad-file', line: 2 });
    expect(error.message).toContain('-- rowkit:no-transaction');
    expect(await tablesOf(db)).toEqual(['rowkit_migrations']);
    expect(await statesOf(migrations)).toEqual(['pending']);
  });

  test('an older migration is never skipped', async () => {
    const db = await engine.open();
    await migrator(db, [one, three]).up();
    const strict = migrator(db, [one, two, three]);
    expect(await refusal(strict.up())).toMatchObject({ reason: 'out-of-order', version: 2n });
    expect((await refusal(strict.validate())).reason).toBe('out-of-order');
    expect(versionsOf(await strict.down({ dryRun: true }))).toEqual([3n]);
    const lenient = migrator(db, [one, two, three], { allowOutOfOrder: true });
    expect(versionsOf(await lenient.up())).toEqual([2n]);
  });

  test.each([
    ['changed', 'changed', [{ ...one, up: 'select 1' }, two], { checkHash: false }],
    ['renamed', 'changed', [{ ...one, name: 'other' }, two], { checkName: false }],
    ['unknown', 'unknown', [two], undefined],
  ] as const)('a %s migration stops everything', async (reason, state, source, waiver) => {
    const db = await engine.open();
    await migrator(db, [one]).up();
    const migrations = migrator(db, source);
    for (const call of [migrations.up, migrations.down, migrations.validate]) {
      expect(await refusal(call())).toMatchObject({ reason, version: 1n });
    }
    expect(await statesOf(migrations)).toEqual([state, 'pending']);
    if (waiver) expect(versionsOf(await migrator(db, source, waiver).up())).toEqual([2n]);
  });

  test("an engine's own file replaces the plain one", async () => {
    const db = await engine.open();
    const folder = folderOf({
      '1-a.up.sql': 'create table plain (n integer)',
      '1-a.up.duckdb.sql': 'create table duckdb (n integer)',
      '1-a.up.postgres.sql': 'create table postgres (n integer)',
      '2-empty.sql': '',
      '3-comments.sql': '-- nothing\n/* at all */',
    });
    expect(await migrator(db, await fromDirectory(folder)).up()).toHaveLength(3);
    const expected = engine.name === 'sqlite' ? 'plain' : engine.name;
    expect(await tablesOf(db)).toEqual([expected, 'rowkit_migrations']);
  });

  test('each table holds a history of its own, and a foreign table is left alone', async () => {
    const db = await engine.open();
    await migrator(db, [one]).up();
    const other = migrator(db, [two], { table: 'Odd "name"' });
    await other.up();
    expect(await statesOf(other)).toEqual(['applied']);
    expect(await kindOf(migrator(db, [three], { table: 't1' }).up())).toBe('config');
  });

  test('a pool of one is enough, and its default timeout does not apply', async () => {
    const db = await engine.open({ size: 1, timeout: 1 });
    const slow = `create table a as select count(*) as n from ${engine.series(200_000)}; select 1`;
    expect(await migrator(db, fromScripts([slow])).up()).toHaveLength(1);
  });

  test('they can run on the first connection of a pool', async () => {
    const db = await engine.open({ onFirstConnect: (conn: never) => migrator(conn, [one]).up() });
    expect(await tablesOf(db)).toEqual(['rowkit_migrations', 't1']);
  });
});

test('a wrong call is refused with its cause', async () => {
  await using db = await connect('sqlite::memory:');
  const calls = [
    () => migrator(Promise.resolve(db) as never, []),
    () => migrator(db, Promise.resolve([]) as never),
    () => migrator(db, [], { checkhash: false } as never),
    () => migrator(db, [], { table: '' }),
    () => migrator(db, []).up({ count: -1 }),
    () => migrator(db, []).down(2 as never),
    () => migrator(db, []).repair({ as: 'done' as never }),
    () => db.transaction(() => migrator(db, [one]).up()),
    () => db.transaction((tx) => migrator(tx as never, [])),
  ];
  for (const call of calls) expect(await kindOf(call)).toBe('config');

  const sources = [
    { ...one, version: -1 },
    { ...one, version: 2 ** 53 },
    { ...one, version: 2n ** 64n },
    { ...one, name: '' },
    { ...one, up: undefined },
    { ...one, up: Buffer.from('select 1') },
    { ...one, up: "select '\ud800'" },
    { ...one, up: { postgres: 'select 1' } },
    { ...one, up: { default: 'select 1', sqlite3: 'select 2' } },
    { ...one, up: '-- rowkit:notransaction\nselect 1' },
    null,
  ];
  for (const source of sources) {
    expect((await refusal(() => migrator(db, [source as never]))).reason).toBe('bad-file');
  }
  const twice = [one, { ...two, version: '01' }];
  expect((await refusal(() => migrator(db, twice))).reason).toBe('duplicate');
});
